/* Telling the level above: engine/tree/posting.hpp.
 *
 * As there, a posting knows only its two pages. It reads their fences, and after any interruption
 * it begins again from its start.
 */

#define fenced_page (action == REPOINT && top.kind == PostSplit -> top.right : top.left)

inline post(next_action) {
  search_again();
  action = next_action;
  key = 0;
  step = ReadFence
}

inline begin_posting() {
  if
  :: top.kind == PostConsolidation || top.kind == PostSplit && without(POSTING_ORDER) ->
     post(REPOINT)
  :: else -> post(POST_LEFT)
  fi
}

inline read_fence() {
  assert(node[fenced_page].in_use);
  key = node[fenced_page].fence;
  step = Search
}

/* The task learns that it has been posted in a step of its own, so a death may come between. */
inline posted() {
  search_again();
  action = 0;
  key = 0;
  step = Posted
}

inline note_posted() {
  task[current].kind = (task[current].kind == PostConsolidation -> Retire : Release);
  if
  :: without(NESTED_POSTING) && top.kind == PostFence && top.level == 1 ->
     push_task(Retire, 0, task[current].left, task[current].right);
     task[current].kind = Release;
     task[current].left = 0;
     task[current].right = 0
  :: else
  fi;
  next_job()
}

inline after_post_left() {
  if
  :: top.kind == PostFence -> search_again(); action = REMOVE_AFTER; key++
  :: top.kind == PostSplit && without(POSTING_ORDER) -> posted()
  :: else -> post(REPOINT)
  fi
}

inline repoint() {
  assert(has_at_slot(page, key)); /* or the engine reports that a child's fence is missing */
  node[page].child[slot] = (top.kind == PostSplit -> top.right : top.left);
  raise_version(page);
  unlock();
  if
  :: top.kind == PostConsolidation -> search_again(); action = REMOVE_BEFORE
  :: top.kind == PostSplit && without(POSTING_ORDER) -> post(POST_LEFT)
  :: else -> posted()
  fi
}

/* The entry before a fence may be in the parent to the left, which `low` leads to. */
inline find_old_entry() {
  if
  :: action == REMOVE_AFTER || has_at_slot(page, key) && key != node[top.left].fence
  :: else -> slot = (slot > 0 -> slot - 1 : SLOTS)
  fi;
  if
  :: slot == SLOTS && low != 0 -> witness(across_parents); key = low; unlock(); search_again()
  :: slot < SLOTS && node[page].child[slot] == top.left -> remove_entry()
  :: else -> witness(posted_already); unlock(); posted()
  fi
}
