/* Erase and what follows: engine/write/erase.hpp, and tidy, consolidate, fence and collapse.hpp in
 * engine/tree/. */

/* For one erase. With no limit, a schedule could have it undo each split of a put for ever. */
#define MERGERS 2

#define is_sparse(p) (merges_sparse && node[p].count < capacity(p) && node[p].link != 0)
#define is_empty(p) (node[p].count == 0 && node[p].link != 0)

inline erase() {
  assert(has_at_slot(page, key) == is_present(key));
  if
  :: has_at_slot(page, key) ->
     remove_at_slot(page);
     present = present & ~(1 << key);
     if
     :: is_empty(page) || is_sparse(page) -> push_task(Tidy, 0, page, 0); remember_untidy(page)
     :: else
     fi
  :: else
  fi;
  unlock();
  end_operation();
  next_job()
}

inline tidied() {
  task[0].kind = Collapse;
  task[0].left = 0;
  mergers = 0;
  remember_untidy(0)
}

inline lock_untidy() {
  page = top.left;
  node[page].write_lock = self;
  exclusive = true;
  step = Tidying
}

inline tidy() {
  if
  :: memory[me].untidy_freed && !without(TIDY_FREED_CHECK) -> unlock(); tidied(); next_job()
  :: else ->
     assert(node[page].in_use);
     if
     :: node[page].deleted -> witness(absorbed_by_another); unlock(); wait_out(node[page].link)
     :: !node[page].deleted && is_empty(page) -> step = Consolidate
     :: !node[page].deleted && !is_empty(page) && is_sparse(page) && mergers < MERGERS ->
        mergers++;
        step = Merge
     :: else -> unlock(); tidied(); next_job()
     fi
  fi
}

inline remove_entry() {
  if
  :: node[page].count == 1 -> step = Consolidate
  :: node[page].count > 1 && slot == node[page].count - 1 -> step = Correct
  :: else ->
     remove_at_slot(page);
     if
     :: is_sparse(page) -> step = Merge
     :: else -> unlock(); posted()
     fi
  fi
}

/* The three ways to move a boundary begin alike. `move` is Consolidate, Merge or Correct. */

inline leave_pair() {
  node[other].write_lock = (node[other].write_lock == self -> 0 : node[other].write_lock);
  unlock();
  move = 0
}

inline give_up_move() {
  leave_pair();
  if
  :: task[current].kind == Tidy -> tidied(); next_job()
  :: else -> posted()
  fi
}

inline refuse_move(busy) {
  if
  :: move == Merge || without(RETRY_WHEN_BUSY) -> witness(merge_refused); give_up_move()
  :: else -> leave_pair(); wait_out(busy)
  fi
}

inline try_left() {
  move = step;
  other = node[page].link;
  node[other].write_lock = (move == Correct -> node[other].write_lock : self);
  if
  :: node[page].parent_modification -> refuse_move(page)
  :: else ->
     node[page].parent_modification = self;
     push_task(Release, node[page].level, page, other);
     step = TryRight
  fi
}

#define needs_right_latch (!without((move == Correct -> SIBLING_LATCH : RIGHT_LATCH)))

inline try_right() {
  if
  :: needs_right_latch && node[other].parent_modification -> release_top_task(); refuse_move(other)
  :: else ->
     node[other].parent_modification =
       (needs_right_latch -> self : node[other].parent_modification);
     if
     :: move == Correct -> top.kind = PostFence; move = 0; step = DropFence
     :: else -> absorb()
     fi
  fi
}

inline drop_fence() {
  witness(fence_correction);
  if
  :: node[page].level > 1 -> witness(cascade)
  :: else
  fi;
  slot = node[page].count - 1;
  remove_at_slot(page);
  node[page].fence = node[page].key[slot - 1];
  unlock();
  posted()
}

inline absorb() {
  if
  :: move == Consolidate && node[page].level == 0 -> witness(empty_leaf)
  :: move == Consolidate && node[page].level > 0 ->
     witness(empty_branch);
     slot = 0;
     remove_at_slot(page)
  :: move == Merge && node[page].level == 0 -> witness(sparse_leaf)
  :: move == Merge && node[page].level > 0 -> witness(sparse_branch)
  fi;
  move_entries(other, 0, page);
  node[other].deleted = true;
  node[other].link = page;
  top.kind = PostConsolidation;
  leave_pair();
  if
  :: node[page].level > 0 -> posted()
  :: node[page].level == 0 && without(TIDY_AGAIN) -> tidied(); next_job()
  :: else -> next_job()
  fi
}

inline begin_retiring() {
  if
  :: without(LATCH_UNTIL_DRAINED) -> release_if_owned(top.left)
  :: else
  fi;
  node[top.right].node_delete = true;
  step = Drain
}

#define is_drained(p) \
  ((!node[p].access_intents || without(DRAIN_INTENTS)) && (can_write(p) || without(DRAIN_LOCKS)))

inline retire() {
  free_page(top.right);
  release_if_owned(top.right);
  top.right = 0;
  top.kind = Release;
  next_job()
}

inline lock_root() {
  if
  :: node[ROOT].level > 1 && node[ROOT].count == 1 ->
     node[ROOT].write_lock = self;
     other = node[ROOT].child[0];
     step = LockChild
  :: else -> pop_task(); next_job()
  fi
}

inline collapse() {
  node[ROOT].write_lock = 0;
  if
  :: node[other].parent_modification && !without(COLLAPSE_LATCH) ->
     witness(collapse_refused);
     wait_out(other)
  :: else ->
     witness(root_collapse);
     node[other].parent_modification = self;
     slot = 0;
     remove_at_slot(ROOT);
     move_entries(other, 0, ROOT);
     node[other].deleted = true;
     node[other].link = ROOT;
     push_task(Retire, node[ROOT].level, 0, other);
     next_job()
  fi
}
