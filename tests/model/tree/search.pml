/* The ways down: search.hpp, search_latched.hpp and search_optimistic.hpp in engine/tree/. */

#define has_arrived (covers(page, key) && node[page].level == goal_level)
#define wants_low (action == REVERSE || action == REMOVE_BEFORE)

inline check_page_is_live() {
  assert(node[page].in_use && !memory[me].freed)
}

/* Sets `other` to the next page on the way to the key. */
inline find_next() {
  if
  :: node[page].deleted ->
     other = node[page].link;
     if
     :: other == ROOT -> witness(link_to_root)
     :: else -> witness(left_link)
     fi
  :: !node[page].deleted && key > node[page].fence ->
     witness(right_link);
     other = node[page].link;
     low = (wants_low -> node[page].fence : 0)
  :: else ->
     assert(node[page].level > goal_level); /* or the level that a posting needs is gone */
     find_slot(page, key);
     other = node[page].child[slot];
     low = (wants_low && slot > 0 -> node[page].key[slot - 1] : low)
  fi;
  assert(node[other].in_use);
  aim(other)
}

inline arrive() {
  printf("thread %d: action %d for key %d at page %d\n", me, action, key, page);
  find_slot(page, key);
  if
  :: !goal_writes -> unlock(); read_leaf()
  :: action == PUT || action == POST_LEFT -> insert()
  :: action == ERASE -> erase()
  :: action == REPOINT -> repoint()
  :: action == REMOVE_BEFORE || action == REMOVE_AFTER -> find_old_entry()
  fi
}

/* Latched. AccessIntent on the root is left out, since the root is never freed. */

inline lock() {
  if
  :: exclusive -> node[page].write_lock = self
  :: else -> node[page].read_locks++
  fi;
  node[page].access_intents = node[page].access_intents - (page != ROOT);
  step = Examine
}

inline examine() {
  check_page_is_live();
  if
  :: has_arrived && exclusive == goal_writes -> arrive()
  :: has_arrived && exclusive != goal_writes -> /* only its lock showed the root's level */
     unlock();
     exclusive = true;
     step = Lock
  :: else ->
     find_next();
     assert(!node[other].node_delete || without(LATCH_UNTIL_DRAINED)); /* it never waits */
     node[other].access_intents = node[other].access_intents + (other != ROOT);
     unlock();
     exclusive = goal_writes && node[page].level - covers(page, key) == goal_level;
     page = other;
     other = 0;
     step = Lock
  fi
}

/* Optimistic. A search that loses a race tries again at that node, locks it, or starts again. */

#define has_lost_race (step == Peek && memory[me].changed && locked == 0)

inline abandon_search() {
  if
  :: locked != 0 -> page = locked; unlock()
  :: else
  fi;
  search_again()
}

inline retry_at_node() {
  witness(retry_at_node);
  watch(page)
}

/* The end of a search that was made under a lock. */
inline compare_with_locked() {
  if
  :: page == locked || without(SAME_PAGE_CHECK) ->
     witness(locked_page_found_again);
     page = locked;
     locked = 0;
     watch(0);
     aim(0);
     step = Confirm
  :: else -> abandon_search()
  fi
}

inline peek() {
  if
  :: memory[me].changed && !without(VERSION_CHECK) -> witness(optimistic_restart); abandon_search()
  :: else ->
     check_page_is_live();
     if
     :: has_arrived && locked != 0 -> compare_with_locked()
     :: has_arrived && locked == 0 && goal_writes -> watch(0); step = LockStale
     :: has_arrived && locked == 0 && !goal_writes -> read_leaf()
     :: else -> find_next(); step = Couple
     fi
  fi
}

inline couple() {
  if
  :: memory[me].changed && !without(SECOND_VERSION_CHECK) -> abandon_search()
  :: else ->
     page = other;
     other = 0;
     watch(page);
     step = Peek
  fi
}

inline lock_stale() {
  exclusive = goal_writes;
  if
  :: exclusive -> node[page].write_lock = self
  :: else -> witness(reader_locks_node); node[page].read_locks++
  fi;
  step = Confirm
}

/* A page that has been freed may by now be the node wanted, so it is looked for under its lock. */
inline confirm() {
  if
  :: memory[me].freed && !without(FREED_CHECK) ->
     witness(lock_on_freed_page);
     locked = page;
     page = ROOT;
     low = 0;
     watch(page);
     aim(0);
     step = Peek
  :: else ->
     if
     :: has_arrived || without(COVER_CHECK) && node[page].level == goal_level ->
        check_page_is_live();
        arrive()
     :: else -> unlock(); search_again()
     fi
  fi
}
