/* The views of engine/view/, and what commits and plain writes do for them. There are two leaves:
 * `a` has a large value, in a page of its own, and `b` a small one. A thread may die before any
 * step, and is then its own adopter.
 */

/* The safeguards that a case can take out. */
#define EPOCH_AFTER_HIDING 0 /* a commit reads the epoch with its leaves hidden */
#define EPOCH_ONCE 1         /* and once for all of them */
#define EPOCH_AGAIN 2        /* a plain writer that has shown its leaf to copy it reads it again */
#define COPY_FIRST 3         /* a page is copied before it gets its epoch */
#define STILL_WANTED 4       /* for a view that is found open under page zero's lock */
#define VERSION_CHECK 5      /* a reader of a page that is not a copy checks its version */
#define OPEN_CHECK 6         /* and after any read, that its view is still open */
#define KEEP_DROPPED 7       /* a dropped value is kept for the views that can see it */
#define NEWEST_HEIR 8        /* by the newest of them */
#define PASS_ON 9            /* which passes it on when it ends */
#define WATCH_TO_THE_LAST 10 /* the epoch goes to 0 only when no view is open */
#define FORGET_DROPPED 11    /* a commit that is undone has dropped nothing */
#define GIVE_BACK_DRAWN 12   /* and frees the value that it wrote out */

/* The kinds of call. */
#define PUT 0
#define TRANSACT 1
#define VIEW 2   /* opens one, reads, and closes it */
#define EXPIRE 3 /* ends the oldest view, as a writer does that needs the room */

#define LEAVES 2
#define LARGE 0 /* the leaf whose contents are the number of its value's page */
#define SLOTS 2
#define PAGES 12
#define NONE 0
#define ORIGINAL 1

mtype = {
  Idle, WriteOut, Lock, Hide, ReadEpoch, NextLeaf, NextView, Take, Link, Stamp, Store, Decide,
  Apply, LetGo, Drop, Keep, Free, Repair, Open, Watch, ReadVersion, CheckEpoch, Wait, ReadLeaf,
  CheckVersion, FindCopy, ReadCopy, CheckOpen, ReadLarge, Expire, Close, Release,
  Begun, Decided, Applied
}

typedef Leaf { byte owner, version, epoch, contents }
Leaf leaf[LEAVES];

/* Copies and large values. A chain of them is a set. */
typedef Page { byte epoch, contents }
Page pages[PAGES];
short free_list;
byte allocator; /* who has page zero's lock, where that lasts for more than a step */

typedef View { bit sign, open; byte epoch, copy[LEAVES]; short chain }
View view[SLOTS];
byte last_epoch, watched;

/* What outlives a thread. */
typedef Record { mtype task; byte drawn, dropped }

#include "../harness.pml"
#include "../calls.pml"
#include "instants.pml"
#include "lifetime.pml"
#include "reading.pml"
#include "writing.pml"

proctype Thread(byte me) {
  mtype step = Idle;
  Record record;
  byte calls_done;
  byte rest;         /* the leaves that this part of the call has yet to deal with */
  byte slot, epoch;  /* a viewer's own; or where a writer has got to, and what it read */
  byte view_epoch, leaf_epoch, page, version, found;
  bool has_hidden, has_value, adopted;
  byte views_before; /* ghost: how many instants had passed when a writer last read the epoch */

accept_any_cycle: /* makes every endless run an error, and every deadlock */
  do
  :: d_step { step == Idle && has_calls_left -> begin_call() }
  :: step == Idle && !has_calls_left -> break

  /* Writing. */
  :: d_step { step == WriteOut && allocator == NOBODY -> write_out() }
  :: d_step { step == Lock && can_lock(0) && can_lock(1) -> lock() }
  :: d_step { step == Hide -> hide_next_leaf() }
  :: d_step { step == ReadEpoch -> read_epoch() }
  :: d_step { step == NextLeaf -> before_first_change() }
  :: d_step { step == NextView -> next_view() }
  :: d_step { step == Take && allocator == NOBODY -> take_copy() }
  :: d_step { step == Link -> link_copy() }
  :: d_step { step == Stamp -> stamp() }
  :: d_step { step == Store -> store() }
  :: d_step { step == Decide -> decide() }
  :: d_step { step == Apply -> apply() }
  :: d_step { step == LetGo -> let_go() }
  :: d_step { step == Drop -> drop() }
  :: d_step { step == Keep && allocator == NOBODY -> keep_dropped() }
  :: d_step { step == Free && allocator == NOBODY -> give_back() }
  :: d_step { deaths > 0 && record.task -> writer_dies() }
  :: d_step { step == Repair -> repair() }

  /* A view's life. */
  :: d_step { step == Open && allocator == NOBODY && (is_vacant(0) || is_vacant(1)) -> open_view() }
  :: d_step { step == Watch -> watch() }
  :: d_step { step == Expire && allocator == NOBODY -> expire_oldest() }
  :: d_step { step == Close && allocator == NOBODY -> close_view() }
  :: d_step { step == Release && allocator == NOBODY -> release_page() }
  :: d_step { deaths > 0 && step == Watch -> opener_dies() }

  /* Reading through it. */
  :: d_step { step == ReadVersion -> version = leaf[in_hand].version; step = CheckEpoch }
  :: d_step { step == CheckEpoch -> check_epoch() }
  :: d_step { step == Wait && leaf[in_hand].version != version -> read_next() }
  :: d_step { step == ReadLeaf -> found = leaf[in_hand].contents; step = CheckVersion }
  :: d_step { step == CheckVersion -> check_version() }
  :: d_step { step == FindCopy -> find_copy() }
  :: d_step { step == ReadCopy -> found = pages[page].contents; page = NONE; step = CheckOpen }
  :: d_step { step == CheckOpen -> check_open() }
  :: d_step { step == ReadLarge -> read_large() }
  od
}

init {
  atomic {
    d_step {
      load_case();
      load_calls();
      free_list = EVERY_PAGE;
      take_page(leaf[LARGE].contents);
      pages[leaf[LARGE].contents].contents = ORIGINAL;
      leaf[1].contents = ORIGINAL;
      truth[0] = ORIGINAL;
      truth[1] = ORIGINAL
    }
    run_threads()
  }
  d_step { _nr_pr == 1 -> check_the_end() }
}
