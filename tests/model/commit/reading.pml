/* A call's beginning and end, its optimistic reads, and engine/transaction/confirm.hpp. */

#define next_leaf leaf_of(first(rest))
#define stands(versions) (leaf[next_leaf].version == versions[first(rest)])
#define is_plain (this_call.kind < TRANSACT)

inline forget_reads() {
  for (each : 0 .. KEYS - 1) {
    seen[each] = 0;
    seen_version[each] = 0;
    passed_version[each] = 0
  }
  before_instant = 0;
  version = 0;
  same = false;
  reads = 0;
  rest = 0
}

inline end_call() {
  forget_reads();
  writes = 0;
  page = NONE;
  place = 0;
  adopted = false;
  calls_done++;
  step = Idle
}

inline reads_hold() {
  place_reads();
  tell_caller();
  end_call()
}

inline begin_locking() {
  record.task = (is_plain -> 0 : Begun);
  rest = reads | writes;
  step = Note
}

inline read_next() {
  if
  :: rest -> step = ReadVersion
  :: !rest && writes -> place = 0; begin_locking()
  :: !rest && !writes && reads && !is_plain && !without(CONFIRM_READS) ->
     rest = reads;
     step = Glance
  :: else -> reads_hold()
  fi
}

inline begin_call() {
  reads = this_call.read_keys;
  writes = this_call.put_keys | this_call.erased_keys;
  place = told;
  if
  :: this_call.kind == ANY -> rest = reads | writes; step = Choose
  :: else -> rest = reads; read_next()
  fi
}

inline choose(is_read, is_written) {
  reads = reads & ~(is_read -> 0 : only(first(rest)));
  writes = writes & ~(is_written -> 0 : only(first(rest)));
  rest = rest & ~only(first(rest))
}

inline read_version() {
  seen_version[first(rest)] = leaf[next_leaf].version;
  step = ReadValue
}

inline check_version() {
  if
  :: stands(seen_version) -> rest = rest & ~only(first(rest))
  :: else -> witness(read_again); seen[first(rest)] = 0; seen_version[first(rest)] = 0
  fi;
  read_next()
}

/* Whether the leaf has the values that were read, for its keys among the rest. */
inline compare(which) {
  same = true;
  for (each : 0 .. KEYS - 1) {
    if
    :: has(reads & rest & keys_of(which), each) && seen_version[each] != leaf[which].version ->
       same = same && seen[each] == value[each] && !without(COMPARE_VALUES)
    :: else
    fi
  }
}

/* If every version stands, that is all. */
inline glance() {
  if
  :: !stands(seen_version) -> rest = reads; step = Pass
  :: stands(seen_version) && rest == only(first(rest)) -> reads_hold()
  :: else -> rest = rest & ~only(first(rest))
  fi
}

inline pass() {
  if
  :: !rest -> rest = (without(SECOND_LOOK) -> 0 : before_instant); step = LookAgain
  :: rest && stands(seen_version) ->
     passed_version[first(rest)] = seen_version[first(rest)];
     rest = rest & ~only(first(rest))
  :: else -> before_instant = reads & ~rest; step = Reread
  fi
}

inline reread() {
  version = leaf[next_leaf].version;
  step = Compare
}

inline check_reread() {
  if
  :: leaf[next_leaf].version != version -> step = Reread
  :: leaf[next_leaf].version == version && !same -> check_conflict(); end_call()
  :: else ->
     witness(confirmed_by_value);
     for (each : 0 .. KEYS - 1) {
       passed_version[each] =
         (has(rest & keys_of(next_leaf), each) -> version : passed_version[each])
     }
     rest = rest & ~keys_of(next_leaf);
     step = Pass
  fi;
  version = 0;
  same = false
}

inline look_again() {
  if
  :: !rest -> reads_hold()
  :: rest && stands(passed_version) -> rest = rest & ~only(first(rest))
  :: else -> witness(disturbed); before_instant = 0; step = Disturbed
  fi
}
