/* The commits of engine/transaction/ and their repair, beside plain calls, on three leaves with
 * the keys `ab`, `cd` and `ef`. A thread may die before any step, and is then its own adopter.
 */

/* The safeguards that a case can take out. */
#define LOCK_READS 0      /* a leaf that was only read is locked too */
#define LOCK_ORDER 1      /* from left to right, not the written ones first */
#define CHECK_READS 2     /* the reads are checked under the locks */
#define COMPARE_VALUES 3  /* a version that has moved is not yet a conflict */
#define STAGE_FIRST 4     /* room is taken before the decision */
#define HIDE_ALL 5        /* all leaves are hidden before it, not each for its own change */
#define CONFIRM_READS 6   /* a transaction that only reads checks its reads too */
#define SECOND_LOOK 7     /* and looks again at the versions before its instant */
#define REDO_DECIDED 8    /* a repair applies a decided commit */
#define UNDO_UNDECIDED 9  /* and lets go of the leaves of an undecided one */
#define NOTE_UNLISTED 10  /* a lock is noted before it leaves the list */
#define DROP_NOTE 11      /* a lock that is both noted and listed is the list's */

/* The kinds of call. */
#define GET 0
#define PUT 1
#define ERASE 2
#define TRANSACT 3
#define ANY 4 /* a transaction of any part of these reads and writes */

#define LEAVES 3
#define KEYS 6
#define NONE 0
#define MISSING 0
#define ORIGINAL 9 /* a key's value at the start; a thread writes its own number */

#define leaf_of(key) ((key) / 2 + 1)
#define keys_of(page) (3 << (2 * (page) - 2))
#define is_hidden(page) (leaf[page].version % 2)

mtype = {
  Idle, Choose, ReadVersion, ReadValue, CheckVersion, Glance, Pass, Reread, Compare, CheckReread,
  LookAgain, Disturbed, Note, Lock, Change, Store, Link, List, Check, Stage, EndStage, Hide,
  Decide, Apply, EndApply, LetGo, NoteAgain, Unlist, EndChange, Unlock, ClearNote, Repair,
  Begun, Decided, Applied
}

typedef Leaf { byte owner, version, next }
Leaf leaf[LEAVES + 1];
byte value[KEYS];

/* What outlives a thread. */
typedef Record { mtype task; byte note, locked, journal }

#include "../harness.pml"
#include "../calls.pml"
#include "history.pml"
#include "reading.pml"
#include "writing.pml"
#include "completing.pml"

proctype Thread(byte me) {
  mtype step = Idle;
  Record record;
  byte calls_done, reads, writes;
  byte rest;           /* the keys that this part of the call has yet to deal with */
  byte page, version;  /* the leaf in hand */
  byte seen[KEYS], seen_version[KEYS], passed_version[KEYS];
  byte before_instant; /* the keys that were passed before the last leaf that was read again */
  bool same, adopted;
  byte place;          /* in the history: that of its write, or the earliest for its reads */

accept_any_cycle: /* makes every endless run an error, and every deadlock */
  do
  :: d_step { step == Idle && has_calls_left -> begin_call() }
  :: step == Idle && !has_calls_left -> break
  :: d_step { step == Choose && rest -> choose(true, true) }
  :: d_step { step == Choose && rest -> choose(true, false) }
  :: d_step { step == Choose && rest -> choose(false, true) }
  :: d_step { step == Choose && rest -> choose(false, false) }
  :: d_step { step == Choose && !rest -> rest = reads; read_next() }

  /* Reading. */
  :: d_step { step == ReadVersion && !is_hidden(next_leaf) -> read_version() }
  :: d_step { step == ReadValue -> seen[first(rest)] = value[first(rest)]; step = CheckVersion }
  :: d_step { step == CheckVersion -> check_version() }

  /* A commit that only reads. */
  :: d_step { step == Glance -> glance() }
  :: d_step { step == Pass -> pass() }
  :: d_step { step == Reread && !is_hidden(next_leaf) -> reread() }
  :: d_step { step == Compare -> compare(next_leaf); step = CheckReread }
  :: d_step { step == CheckReread -> check_reread() }
  :: d_step { step == LookAgain -> look_again() }
  :: d_step { step == Disturbed -> rest = reads; step = Pass }
  :: d_step { step == Disturbed -> witness(reader_takes_locks); begin_locking() }

  /* Writing, as far as the decision. */
  :: d_step { step == Note -> note_next_leaf() }
  :: d_step { step == Lock && leaf[page].owner == NOBODY -> lock() }
  :: d_step { step == Change -> begin_change(page); step = Store }
  :: d_step { step == Store -> store() }
  :: d_step { step == Link -> leaf[page].next = record.locked; step = List }
  :: d_step { step == List -> record.locked = page; step = Check }
  :: d_step { step == Check && !is_hidden(page) -> check() }
  :: d_step { step == Stage -> stage() }
  :: d_step { step == EndStage -> end_change(next_leaf); staged() }
  :: d_step { step == Stage && needs_room -> witness(no_room); give_up() }
  :: d_step { step == Hide -> hide_next_leaf() }
  :: d_step { step == Decide -> decide() }

  /* What follows it, or the lack of it. */
  :: d_step { step == Apply -> apply() }
  :: d_step { step == Apply && without(STAGE_FIRST) && needs_room -> give_up() }
  :: d_step { step == EndApply -> record.task = Applied; step = LetGo }
  :: d_step { step == LetGo -> let_go() }
  :: d_step { step == NoteAgain -> note_again() }
  :: d_step { step == Unlist -> record.locked = leaf[page].next; step = Unlock }
  :: d_step { step == EndChange -> end_change(page); step = Unlock }
  :: d_step { step == Unlock -> unlock() }
  :: d_step { step == ClearNote -> record.note = NONE; advance() }
  :: d_step { deaths > 0 && (record.task || record.note) -> die() }
  :: d_step { step == Repair -> repair() }
  od
}

init {
  atomic {
    d_step {
      load_case();
      take(other);
      for (each : 0 .. KEYS - 1) {
        value[each] = (has(other, each) -> ORIGINAL : MISSING);
        history[0].values[each] = value[each]
      }
      load_calls();
      skip /* a loop may not end a d_step */
    }
    run_threads()
  }
  d_step { _nr_pr == 1 -> check_the_end(); skip }
}
