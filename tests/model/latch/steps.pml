/* The steps of the latch model that take more than a line. */

#define is_open (owner == NOBODY && (hungry || !hungry_flag))
#define is_plain (sharers == 0 && !hungry_flag && !sleepers_flag)

inline end_round() {
  step = Idle;
  retry = 0;
  suspect = 0;
  hungry = false;
  may_time_out = false
}

inline die() {
  if
  :: acting != me || !registered -> witness(repairer_dies)
  :: acting == me && writing -> witness(writer_dies)
  :: acting == me && reading -> witness(reader_dies)
  :: else
  fi;
  deaths--;
  readers = readers - reading;
  writers = writers - writing;
  reading = false;
  writing = false;
  record[acting].sign = false;
  record[me].sign = false;
  record[me].asleep = false;
  acting = me;
  registered = false;
  end_round()
}

/* After a death the next round is a new thread's, which takes the same record once it is clean. */
inline attach() {
  if
  :: registered -> step = retry
  :: !registered && record[me].occupied ->
     witness(record_reused);
     record[me].sign = true;
     step = Adopted
  :: else -> record[me].sign = true; record[me].occupied = true; registered = true; step = retry
  fi
}

/* Exclusive. */

inline note(has_timeout) {
  may_time_out = has_timeout;
  record[me].noted = !without(NOTE_FIRST);
  step = Lock
}

inline lock() {
  if
  :: is_open ->
     owner = (without(SIGNED_AT_ONCE) -> UNSIGNED : me);
     hungry_flag = false;
     step = (without(SIGNED_AT_ONCE) -> Sign : Drain)
  :: else -> retry = Lock; step = Sleep
  fi
}

inline drain() {
  record[me].noted = true; /* which it is already, unless NOTE_FIRST is out */
  retry = Drain;
  suspect = (sharers == 0 -> 0 : 1);
  step = (sharers == 0 -> Change : Scan)
}

inline scan() {
  if
  :: suspect > threads -> suspect = 0; step = (without(DROP_DEAD_COUNT) -> Sleep : DropCount)
  :: suspect <= threads && record[suspect].announced -> step = AskAlive
  :: else -> suspect++
  fi
}

inline ask_alive() {
  if
  :: record[suspect].sign -> step = Sleep
  :: else -> suspect++; step = Scan
  fi
}

inline enter_as_writer() {
  assert(readers == 0 && writers == 0);
  writers++;
  writing = true
}

inline begin_change() {
  enter_as_writer();
  assert(!torn);
  changing = true;
  torn = true;
  step = Finish
}

inline end_change() {
  changing = false;
  writers--;
  writing = false;
  step = Unlock
}

inline store_zero() {
  if
  :: sleepers_flag -> witness(wake_lost)
  :: else
  fi;
  owner = NOBODY;
  sharers = 0;
  hungry_flag = false;
  sleepers_flag = false;
  step = ClearNote
}

inline exchange() {
  step = (sleepers_flag -> Wake : ClearNote);
  owner = NOBODY;
  sleepers_flag = false
}

inline wake_all() {
  for (each : 1 .. THREADS) {
    record[each].asleep = false
  }
}

inline clear_note() {
  record[acting].noted = false;
  if
  :: acting == me && registered -> end_round()
  :: else -> step = Vacate
  fi
}

/* Shared. */

inline share() {
  retry = Share;
  step = (is_open -> (without(ANNOUNCE_FIRST) -> CountIn : Announce) : Sleep)
}

inline announce() {
  record[me].announced = true;
  step = (without(ANNOUNCE_FIRST) -> Read : CountIn)
}

inline count_in() {
  if
  :: is_open ->
     sharers = sharers + (sharers < SATURATED);
     hungry_flag = false;
     step = (without(ANNOUNCE_FIRST) -> Announce : Read)
  :: else -> step = Refused
  fi
}

inline read() {
  assert(writers == 0);
  assert(!torn);
  readers++;
  reading = true;
  step = (without(WITHDRAW_LAST) -> Withdraw : CountOut)
}

inline stop_reading() {
  readers = readers - reading;
  reading = false
}

inline count_out() {
  stop_reading();
  assert(sharers > 0);
  if
  :: sharers == 1 && sleepers_flag -> sleepers_flag = false; wake_all()
  :: sharers == SATURATED -> witness(count_saturated)
  :: else
  fi;
  sharers = sharers - (sharers < SATURATED);
  if
  :: without(WITHDRAW_LAST) -> end_round()
  :: else -> step = Withdraw
  fi
}

inline withdraw() {
  stop_reading();
  record[me].announced = false;
  if
  :: without(WITHDRAW_LAST) -> step = CountOut
  :: else -> end_round()
  fi
}

/* Waiting. */

#define is_in_the_way (retry == Drain -> sharers != 0 : owner == suspect && suspect != NOBODY)
#define suspect_has_gone \
  (suspect != NOBODY && suspect != UNSIGNED && \
   (!record[suspect].sign || retry == Drain && !record[suspect].announced))

/* A timeout after which the thread would only sleep again is left out. So an endless wait shows as
 * a deadlock, and no assumption of fairness is needed.
 */
#define times_out (!without(SLEEP_LIMIT) && (!hungry || !is_in_the_way || suspect_has_gone))

inline sleep() {
  if
  :: retry == Drain && sharers == 0 || retry != Drain && is_open -> suspect = 0; step = retry
  :: else ->
     sleepers_flag = true;
     hungry_flag = hungry_flag || hungry && retry != Drain;
     suspect = (retry == Drain -> suspect : owner);
     record[me].asleep = true;
     step = Asleep
  fi
}

inline awake() {
  if
  :: hungry_flag && owner == NOBODY && !hungry -> witness(kept_out_by_hunger)
  :: else
  fi;
  record[me].asleep = false;
  hungry = true;
  if
  :: is_in_the_way && suspect != NOBODY && suspect != UNSIGNED -> step = Adopt
  :: else -> suspect = 0; step = retry
  fi
}

inline give_up() {
  witness(timeout_while_draining);
  record[me].asleep = false;
  suspect = 0;
  step = Unlock
}

/* Repairing. */

inline adopt() {
  if
  :: record[suspect].sign && !without(LIFE_CHECK) -> step = retry
  :: else ->
     record[suspect].sign = record[suspect].sign || !without(RAISE_SIGN);
     acting = suspect;
     step = (record[acting].occupied -> Adopted : Lower)
  fi;
  suspect = 0
}

inline begin_repair() {
  record[acting].announced = record[acting].announced && without(CLEAR_ANNOUNCEMENT);
  step = (record[acting].noted -> Inspect : Vacate)
}

inline inspect() {
  if
  :: owner == acting || without(OWNER_CHECK) ->
     step = (changing && !without(MEND_FIRST) -> Mend : Unlock)
  :: else -> witness(noted_but_not_held); step = ClearNote
  fi
}

inline mend() {
  witness(page_mended);
  enter_as_writer();
  torn = true;
  step = Finish
}

inline lower() {
  record[acting].sign = false;
  step = (registered -> retry : Attach);
  acting = me
}
