/* Pages, and opening and ending a view: engine/view/lifetime.hpp. */

#define NO_SLOT SLOTS
#define is_vacant(which) (!view[which].sign && !view[which].open && !view[which].chain)
#define is_open_before(which, limit) (view[which].open && view[which].epoch < (limit))
#define EVER 255

hidden byte chosen, moved;

inline find_first_page(set, result) {
  result = 1;
  do
  :: has(set, result) -> break
  :: else -> result++; assert(result < PAGES)
  od
}

/* The lowest, so that a page is reused at once. */
inline take_page(result) {
  find_first_page(free_list, result);
  free_list = free_list & ~only(result)
}

inline free_page(which) {
  check_spare(which);
  free_list = free_list | only(which);
  pages[which].epoch = 0;
  pages[which].contents = 0
}

/* Sets `chosen` to the newest or the oldest of the open views whose epochs are below the limit. */
inline choose_view(limit, newest) {
  if
  :: is_open_before(0, limit) && is_open_before(1, limit) ->
     chosen = ((view[1].epoch > view[0].epoch) == (newest))
  :: else -> chosen = (is_open_before(0, limit) -> 0 : (is_open_before(1, limit) -> 1 : NO_SLOT))
  fi
}

/* The page goes to the newest view below the limit if that can see it, and is otherwise freed. */
inline pass_on_page(which, limit) {
  choose_view(limit, !without(NEWEST_HEIR));
  if
  :: chosen != NO_SLOT && pages[which].epoch < view[chosen].epoch ->
     view[chosen].chain = view[chosen].chain | only(which)
  :: else -> free_page(which); chosen = NO_SLOT
  fi
}

inline forget_locals() {
  rest = 0;
  slot = 0;
  epoch = 0;
  view_epoch = 0;
  leaf_epoch = 0;
  page = NONE;
  has_hidden = false;
  views_before = 0
}

inline begin_call() {
  if
  :: this_call.kind == VIEW -> step = Open
  :: this_call.kind == EXPIRE -> step = Expire
  :: else -> step = (has(writes, LARGE) -> WriteOut : Lock)
  fi
}

inline end_call() {
  forget_locals();
  adopted = false;
  calls_done++;
  step = Idle
}

inline open_view() {
  allocator = me;
  slot = (is_vacant(0) -> 0 : 1);
  if
  :: view[slot].epoch != 0 -> witness(slot_reused)
  :: else
  fi;
  last_epoch++;
  epoch = last_epoch;
  view[slot].sign = true;
  view[slot].epoch = epoch;
  view[slot].copy[0] = NONE;
  view[slot].copy[1] = NONE;
  view[slot].open = true;
  step = Watch
}

inline watch() {
  watched = epoch;
  allocator = NOBODY;
  note_instant();
  rest = this_call.read_keys;
  read_next()
}

/* It leaves an open view that is not watched. A later death is no different from a close. */
inline opener_dies() {
  witness(opener_dies);
  deaths--;
  allocator = NOBODY;
  step = Close
}

inline end_view() {
  view[slot].open = false;
  watched = ((view[0].open || view[1].open) && !without(WATCH_TO_THE_LAST) -> watched : 0);
  step = Release
}

inline close_view() {
  forget_instant();
  end_view()
}

inline expire_oldest() {
  choose_view(EVER, false);
  if
  :: chosen != NO_SLOT -> slot = chosen; end_view()
  :: else -> end_call()
  fi
}

inline release_page() {
  if
  :: !view[slot].open && view[slot].chain ->
     find_first_page(view[slot].chain, moved);
     view[slot].chain = view[slot].chain & ~only(moved);
     pass_on_page(moved, (without(PASS_ON) -> 0 : view[slot].epoch));
     if
     :: chosen != NO_SLOT -> witness(value_passed_on)
     :: else
     fi
  :: else -> view[slot].sign = view[slot].sign && this_call.kind != VIEW; end_call()
  fi
}
