/* The ghost state, which no step of the engine reads, and the checks against it.
 *
 * A write takes effect when it reads the epoch with its leaves hidden, if it goes on to be decided.
 * That is known only later, so the decision also changes the instants that have passed since then,
 * and checks that nobody has read those leaves as of them.
 */

#define MOST_VIEWS 3
#define EVERY_PAGE (only(PAGES) - 2)

typedef Instant { bit wanted; byte values[LEAVES], leaves_read }
Instant instant[MOST_VIEWS + 1]; /* by epoch */
byte truth[LEAVES];
byte instants;

hidden byte of_its_instant, copy_is_missing, page_is_spare, all_pages_found, all_or_nothing;

#define writes this_call.put_keys
#define new_value (CALLS * me + calls_done)

inline note_instant() {
  instants = epoch;
  instant[epoch].wanted = true;
  for (each : 0 .. LEAVES - 1) { instant[epoch].values[each] = truth[each] }
}

inline forget_instant() {
  instant[epoch].wanted = false;
  instant[epoch].leaves_read = 0;
  for (each : 0 .. LEAVES - 1) { instant[epoch].values[each] = 0 }
}

inline take_effect() {
  for (each : 0 .. LEAVES - 1) {
    truth[each] = (has(writes, each) -> new_value : truth[each]);
    for (other : views_before + 1 .. instants) {
      if
      :: has(writes, each) && instant[other].wanted ->
         witness(opened_within_write);
         of_its_instant = !has(instant[other].leaves_read, each);
         assert(of_its_instant);
         instant[other].values[each] = new_value
      :: else
      fi
    }
  }
  views_before = 0
}

inline check_answer(which) {
  of_its_instant = (found == instant[epoch].values[which]);
  assert(of_its_instant);
  instant[epoch].leaves_read = instant[epoch].leaves_read | only(which)
}

inline check_spare(which) {
  page_is_spare = !has(free_list, which) && which != leaf[LARGE].contents;
  assert(page_is_spare)
}

inline check_the_end() {
  all_pages_found = ((free_list ^ only(leaf[LARGE].contents)) == EVERY_PAGE);
  assert(all_pages_found);
  all_or_nothing = pages[leaf[LARGE].contents].contents == truth[0] && leaf[1].contents == truth[1];
  assert(all_or_nothing && watched == 0)
}
