/* What follows a decision or the lack of one, for the living and the dead alike:
 * engine/transaction/complete.hpp and engine/recovery/repair.hpp.
 */

inline advance() {
  page = NONE;
  rest = (record.task == Decided -> record.journal : 0);
  step = (record.task == Decided -> Apply : LetGo)
}

/* One store of the journal. */
inline apply() {
  if
  :: without(HIDE_ALL) -> begin_change(next_leaf); end_change(next_leaf)
  :: else
  fi;
  value[first(rest)] = new_value(first(rest));
  rest = rest & ~only(first(rest));
  step = (rest -> Apply : EndApply)
}

inline let_go() {
  page = record.locked;
  if
  :: page != NONE -> assert(leaf[page].owner == me); end_change(page); step = NoteAgain
  :: else -> record.task = 0; record.journal = 0; tell_caller(); end_call()
  fi
}

inline note_again() {
  record.note = (without(NOTE_UNLISTED) -> NONE : page);
  step = Unlist
}

inline unlock() {
  leaf[page].next = NONE;
  leaf[page].owner = NOBODY;
  step = ClearNote
}

inline die() {
  if
  :: adopted -> witness(repairer_dies)
  :: !adopted && is_plain -> witness(writer_dies)
  :: !adopted && step == Decide -> witness(death_with_leaves_hidden)
  :: !adopted && step == Apply && rest != record.journal -> witness(death_with_half_applied)
  :: else
  fi;
  deaths--;
  give_up();
  page = NONE;
  adopted = true;
  step = Repair
}

inline repair() {
  if
  :: record.task == Decided && without(REDO_DECIDED) -> record.task = Begun
  :: record.task == Begun && without(UNDO_UNDECIDED) -> record.locked = NONE
  :: else
  fi;
  page = record.note;
  if
  :: page != NONE && page == record.locked && !without(DROP_NOTE) ->
     witness(noted_and_listed);
     step = ClearNote
  :: else -> step = (page != NONE && leaf[page].owner == me -> EndChange : ClearNote)
  fi
}
