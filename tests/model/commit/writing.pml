/* A plain write, and a commit as far as its decision: engine/transaction/commit.hpp. */

#define is_new(key) (has(rest, key) && value[key] == MISSING && new_value(key) != MISSING)
#define needs_room (is_new(2 * next_leaf - 2) || is_new(2 * next_leaf - 1))

inline begin_change(which) {
  leaf[which].version = leaf[which].version | 1
}

inline end_change(which) {
  leaf[which].version = leaf[which].version + is_hidden(which)
}

inline give_up() {
  forget_reads();
  writes = 0;
  place = 0;
  step = LetGo
}

inline note_next_leaf() {
  page = (without(LOCK_ORDER) && (rest & writes) -> leaf_of(first(rest & writes)) : next_leaf);
  if
  :: without(LOCK_READS) && !(writes & keys_of(page)) -> step = Check
  :: else -> record.note = page; step = Lock
  fi
}

inline lock() {
  leaf[page].owner = me;
  step = (is_plain -> Change : Link)
}

inline store() {
  take_effect();
  value[first(writes)] = new_value(first(writes));
  step = EndChange
}

inline check() {
  record.note = NONE;
  compare(page);
  rest = rest & ~keys_of(page);
  page = NONE;
  if
  :: !same && !without(CHECK_READS) -> check_conflict(); give_up()
  :: else ->
     if
     :: rest -> step = Note
     :: !rest && writes -> rest = writes; step = Stage
     :: else -> place_reads(); forget_reads(); step = LetGo
     fi
  fi;
  same = false
}

inline staged() {
  record.journal = record.journal | (rest & keys_of(next_leaf));
  rest = rest & ~keys_of(next_leaf);
  step = (rest -> Stage : (without(HIDE_ALL) -> Decide : Hide));
  rest = (rest -> rest : writes)
}

/* A new key gets a slot that is marked deleted. That moves the version, and changes no value. */
inline stage() {
  if
  :: needs_room && !without(STAGE_FIRST) ->
     witness(key_staged);
     begin_change(next_leaf);
     step = EndStage
  :: else -> staged()
  fi
}

inline hide_next_leaf() {
  begin_change(next_leaf);
  rest = rest & ~keys_of(next_leaf);
  step = (rest -> Hide : Decide)
}

inline decide() {
  witness(decided);
  take_effect();
  forget_reads();
  record.task = Decided;
  advance()
}
