/* One latch of libshm/latch.cpp and the page that it guards, with the adoption and repair of
 * engine/recovery/. Each access to the word is a step, and a thread may die before any step.
 */

/* The safeguards that a case can take out. */
#define SIGNED_AT_ONCE 0     /* taking the latch and signing it are one step */
#define NOTE_FIRST 1         /* a WriteLock is noted in the record before it is requested */
#define ANNOUNCE_FIRST 2     /* a sharer announces itself before it counts itself in */
#define WITHDRAW_LAST 3      /* and counts itself out before it withdraws */
#define DROP_DEAD_COUNT 4    /* an owner clears a count that no living thread accounts for */
#define SLEEP_LIMIT 5        /* every sleep ends by itself */
#define LIFE_CHECK 6         /* only a dead thread is repaired */
#define RAISE_SIGN 7         /* and by one adopter at a time, which raises its sign */
#define OWNER_CHECK 8        /* a repair believes the word, not the note */
#define MEND_FIRST 9         /* and mends the page before it unlocks */
#define CLEAR_ANNOUNCEMENT 10 /* and leaves no announcement to the record's next thread */

#define THREADS 3
#define NOBODY 0
#define UNSIGNED 7
#define SATURATED 3 /* a count that reaches this stays there */

mtype = {
  Idle, Attach, Note, Lock, Sign, Drain, Scan, AskAlive, DropCount, Change, Finish, EndChange,
  Unlock, StoreZero, Exchange, Wake, ClearNote, Share, Announce, CountIn, Refused, Read, CountOut,
  Withdraw, Sleep, Asleep, Adopt, Adopted, Inspect, Mend, Vacate, Lower
}

/* The word. */
byte owner, sharers;
bit hungry_flag, sleepers_flag;

/* The page. */
bit changing, torn;

typedef Record { bit sign, occupied, noted, announced, asleep }
Record record[UNSIGNED + 1];

/* Living threads that are using the page. The latch knows nothing of these. */
byte readers, writers;

hidden byte threads, rounds, each;
byte deaths;

#include "../harness.pml"
#include "steps.pml"

proctype Thread(byte me) {
  mtype step = Idle;
  mtype retry;      /* where a wait goes on */
  byte round;
  byte acting = me; /* the record that it works under: its own, or an adopted one */
  byte suspect;     /* who keeps it waiting, or the record that its scan has come to */
  bool registered, hungry, may_time_out, reading, writing;

accept_any_cycle: /* makes every endless run an error, and every deadlock */
  do
  :: d_step { step == Idle && round < rounds -> round++; retry = Note; step = Attach }
  :: d_step { step == Idle && round < rounds -> round++; retry = Share; step = Attach }
  :: step == Idle && round == rounds -> break
  :: d_step { step != Idle && step != Attach && deaths > 0 -> die() }
  :: d_step { step == Attach && (registered || !record[me].sign) -> attach() }

  /* Exclusive. */
  :: d_step { step == Note -> note(false) }
  :: d_step { step == Note -> note(true) }
  :: d_step { step == Lock -> lock() }
  :: d_step { step == Sign -> owner = me; step = Drain }
  :: d_step { step == Drain -> drain() }
  :: d_step { step == Scan -> scan() }
  :: d_step { step == AskAlive -> ask_alive() }
  :: d_step { step == DropCount -> witness(dead_count_dropped); sharers = 0; step = Drain }
  :: d_step { step == Change -> begin_change() }
  :: d_step { step == Finish -> torn = false; step = EndChange }
  :: d_step { step == EndChange -> end_change() }
  :: d_step { step == Unlock -> step = (is_plain -> StoreZero : Exchange) }
  :: d_step { step == StoreZero -> store_zero() }
  :: d_step { step == Exchange -> exchange() }
  :: d_step { step == Wake -> wake_all(); step = ClearNote }
  :: d_step { step == ClearNote -> clear_note() }

  /* Shared. */
  :: d_step { step == Share -> share() }
  :: d_step { step == Announce -> announce() }
  :: d_step { step == CountIn -> count_in() }
  :: d_step { step == Refused -> record[me].announced = false; step = Share }
  :: d_step { step == Read -> read() }
  :: d_step { step == CountOut -> count_out() }
  :: d_step { step == Withdraw -> withdraw() }

  /* Waiting, and repairing. */
  :: d_step { step == Sleep -> sleep() }
  :: d_step { step == Asleep && (!record[me].asleep || times_out) -> awake() }
  :: d_step { step == Asleep && may_time_out && retry == Drain -> give_up() }
  :: d_step { step == Adopt -> adopt() }
  :: d_step { step == Adopted -> begin_repair() }
  :: d_step { step == Inspect -> inspect() }
  :: d_step { step == Mend -> mend() }
  :: d_step { step == Vacate -> record[acting].occupied = false; step = Lower }
  :: d_step { step == Lower -> lower() }
  od
}

init {
  atomic {
    d_step {
      load_case();
      take(threads);
      take(rounds);
      take(deaths)
    }
    do
    :: _nr_pr <= threads -> run Thread(_nr_pr)
    :: else -> break
    od
  }
}
