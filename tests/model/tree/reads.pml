/* What a get or a scan does at its leaf: lookup.hpp and window.cpp in engine/tree/. */

hidden byte taken;

/* A scan takes the rest of the leaf, and goes on above its fence. */
inline read_upwards() {
  check_leaf(page, key, node[page].fence);
  if
  :: node[page].link == 0 -> end_operation(); next_job()
  :: else ->
     operation_key = node[page].fence + 1;
     fresh = node[page].link;
     next_job();
     if
     :: without(RESUME_BY_KEY) -> page = fresh; aim(page); step = Resume
     :: else
     fi
  fi
}

/* A leaf has no lower fence. The search's `low` stands in for one, but may be too high. */
inline read_downwards() {
  check_leaf(page, low + 1, key);
  for (cursor : 1 .. node[page].count) {
    taken = node[page].key[node[page].count - cursor];
    if
    :: taken <= key && (taken > low || without(STOP_AT_LOW)) ->
       assert(last_returned == 0 || taken < last_returned);
       last_returned = taken
    :: taken <= low && !without(STOP_AT_LOW) -> witness(low_too_high)
    :: else
    fi
  }
  operation_key = low;
  if
  :: low == 0 -> end_operation()
  :: else
  fi;
  next_job()
}

inline read_leaf() {
  if
  :: action == GET -> check_leaf(page, key, key); end_operation(); next_job()
  :: action == SCAN -> read_upwards()
  :: action == REVERSE -> read_downwards()
  fi
}
