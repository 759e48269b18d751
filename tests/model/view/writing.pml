/* Writes, as far as views are concerned: engine/write/change.hpp, engine/transaction/commit.hpp and
 * engine/view/keep.hpp. The locks and their repair are in ../commit/, and here take one step.
 */

#define is_plain (this_call.kind == PUT)
#define can_lock(which) (!has(writes, which) || leaf[which].owner == NOBODY)
#define new_contents (in_hand == LARGE -> record.drawn : new_value)

inline end_change(which) {
  leaf[which].version = leaf[which].version + leaf[which].version % 2
}

inline write_out() {
  record.task = Begun;
  take_page(record.drawn);
  pages[record.drawn].epoch = watched;
  pages[record.drawn].contents = new_value;
  step = Lock
}

inline lock() {
  record.task = Begun;
  for (each : 0 .. LEAVES - 1) { leaf[each].owner = (has(writes, each) -> me : leaf[each].owner) }
  record.dropped = (!is_plain && has(writes, LARGE) -> leaf[LARGE].contents : NONE);
  rest = writes;
  step = (is_plain -> Hide : ReadEpoch)
}

inline hide_next_leaf() {
  leaf[in_hand].version = leaf[in_hand].version | 1;
  rest = rest & ~only(in_hand);
  if
  :: rest
  :: !rest && !is_plain && without(EPOCH_AFTER_HIDING) -> step = Decide
  :: !rest && is_plain && epoch != 0 && without(EPOCH_AGAIN) -> rest = writes; step = Store
  :: else -> has_hidden = true; rest = writes; epoch = 0; views_before = 0; step = ReadEpoch
  fi
}

/* A commit comes here twice: before it hides its leaves, and after. */
inline leaves_kept() {
  rest = writes;
  step = (has_hidden -> Decide : Hide)
}

inline read_epoch() {
  epoch = watched;
  views_before = instants;
  if
  :: is_plain && (epoch == 0 || leaf[in_hand].epoch == epoch) -> step = Store
  :: is_plain && epoch != 0 && leaf[in_hand].epoch != epoch ->
     end_change(in_hand);
     has_hidden = false;
     step = NextLeaf
  :: !is_plain && epoch == 0 && !without(EPOCH_ONCE) -> leaves_kept()
  :: else -> step = NextLeaf
  fi
}

inline leaf_kept() {
  rest = rest & ~only(in_hand);
  if
  :: rest -> step = (without(EPOCH_ONCE) -> ReadEpoch : NextLeaf)
  :: else -> leaves_kept()
  fi
}

inline before_first_change() {
  if
  :: epoch == 0 || leaf[in_hand].epoch == epoch -> leaf_kept()
  :: else ->
     leaf_epoch = leaf[in_hand].epoch;
     leaf[in_hand].epoch = (without(COPY_FIRST) -> epoch : leaf_epoch);
     step = NextView
  fi
}

inline view_done() {
  view_epoch = 0;
  slot++;
  step = (slot < SLOTS -> NextView : Stamp)
}

inline next_view() {
  view_epoch = (view[slot].open -> view[slot].epoch : 0);
  if
  :: leaf_epoch < view_epoch && view_epoch <= epoch -> step = Take
  :: else -> view_done()
  fi
}

inline take_copy() {
  if
  :: (!view[slot].open || view[slot].epoch != view_epoch) && !without(STILL_WANTED) -> view_done()
  :: else ->
     if
     :: view[slot].copy[in_hand] != NONE -> witness(copy_left_by_the_dead); view_done()
     :: else ->
        allocator = me;
        take_page(page);
        view[slot].chain = view[slot].chain | only(page);
        step = Link
     fi
  fi
}

inline link_copy() {
  if
  :: has_hidden -> witness(copied_while_hidden)
  :: else
  fi;
  pages[page].epoch = epoch;
  pages[page].contents = leaf[in_hand].contents;
  view[slot].copy[in_hand] = page;
  page = NONE;
  allocator = NOBODY;
  view_done()
}

inline stamp() {
  leaf[in_hand].epoch = epoch;
  leaf_epoch = 0;
  slot = 0;
  leaf_kept()
}

inline applied() {
  record.drawn = NONE;
  record.task = Applied;
  step = LetGo
}

inline store() {
  take_effect();
  record.dropped = (in_hand == LARGE -> leaf[LARGE].contents : NONE);
  leaf[in_hand].contents = new_contents;
  forget_locals();
  applied()
}

inline decide() {
  take_effect();
  forget_locals();
  record.task = Decided;
  rest = writes;
  step = Apply
}

inline apply() {
  if
  :: rest -> leaf[in_hand].contents = new_contents; rest = rest & ~only(in_hand)
  :: else -> applied()
  fi
}

inline let_go() {
  each = (leaf[1].owner == me -> 1 : 0);
  if
  :: leaf[each].owner == me -> end_change(each); leaf[each].owner = NOBODY
  :: else
  fi;
  step = (leaf[0].owner == me -> LetGo : Drop)
}

inline drop() {
  record.dropped = (record.task == Begun && !without(FORGET_DROPPED) -> NONE : record.dropped);
  step = (record.dropped != NONE && watched != 0 && !without(KEEP_DROPPED) -> Keep : Free)
}

inline keep_dropped() {
  pass_on_page(record.dropped, EVER);
  if
  :: chosen != NO_SLOT -> witness(value_kept)
  :: else
  fi;
  record.dropped = NONE;
  step = Free
}

inline give_back() {
  if
  :: record.dropped != NONE -> free_page(record.dropped); record.dropped = NONE
  :: record.dropped == NONE && record.drawn != NONE && !without(GIVE_BACK_DRAWN) ->
     free_page(record.drawn);
     record.drawn = NONE
  :: else -> record.drawn = NONE; record.task = 0; end_call()
  fi
}

inline writer_dies() {
  if
  :: adopted -> witness(repairer_dies)
  :: step == Link -> witness(copier_dies)
  :: else
  fi;
  deaths--;
  forget_locals();
  adopted = true;
  step = Repair
}

inline repair() {
  allocator = (allocator == me -> NOBODY : allocator);
  rest = (record.task == Decided -> writes : 0);
  step = (record.task == Decided -> Apply : LetGo)
}
