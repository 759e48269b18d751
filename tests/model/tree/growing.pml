/* Insert and split: engine/write/put.hpp, and insert.hpp and split.hpp in engine/tree/. */

inline insert() {
  assert(action != PUT || has_at_slot(page, key) == is_present(key));
  if
  :: !has_at_slot(page, key) && node[page].count == capacity(page) -> step = Split
  :: else ->
     if
     :: has_at_slot(page, key)
     :: else ->
        fresh = (action == PUT -> 0 : top.left);
        insert_at_slot(page, key, fresh)
     fi;
     unlock();
     if
     :: action == PUT -> present = present | (1 << key); end_operation(); next_job()
     :: else -> after_post_left()
     fi
  fi
}

inline split_into_fresh_page(p) {
  allocate(fresh);
  slot = (node[p].count + 1) / 2;
  move_entries(p, slot, fresh);
  node[p].fence = node[p].key[slot - 1];
  node[p].link = fresh
}

inline split_root() {
  witness(root_split);
  allocate(other);
  move_entries(ROOT, 0, other);
  split_into_fresh_page(other);
  node[ROOT].level++;
  slot = 0;
  insert_at_slot(ROOT, LAST_FENCE, fresh);
  insert_at_slot(ROOT, node[other].fence, other)
}

inline split() {
  unlock();
  if
  :: task_count > 0 && task[0].kind == Tidy -> witness(erase_needs_page)
  :: else
  fi;
  if
  :: page == ROOT -> split_root(); next_job()
  :: page != ROOT && node[page].parent_modification && !without(SPLIT_LATCH) -> wait_out(page)
  :: else ->
     if
     :: node[page].level == 0 -> witness(leaf_split)
     :: else -> witness(branch_split)
     fi;
     split_into_fresh_page(page);
     assert(!node[fresh].parent_modification);
     node[page].parent_modification = self;
     node[fresh].parent_modification = (without(NEW_NODE_LATCH) -> 0 : self);
     push_task(PostSplit, node[page].level, page, fresh);
     next_job()
  fi
}
