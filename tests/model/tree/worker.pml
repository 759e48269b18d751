/* One thread's state: its operation, its debts, and the search that it is making. */

/* What a search is for. The operations come first, under their names in cases.ini. */
#define ANY 0
#define GET 1
#define SCAN 2
#define REVERSE 3
#define PUT 4
#define ERASE 5
#define COLLAPSE 6
#define POST_LEFT 7
#define REPOINT 8
#define REMOVE_BEFORE 9
#define REMOVE_AFTER 10

#define DEBTS 7

typedef Debt { mtype kind; byte level, left, right }

#define self (me + 1) /* as the owner of a latch */
#define top debt[debts - 1]
#define goal_level (action >= POST_LEFT -> debt[paying].level + 1 : 0)
#define goal_writes (action >= PUT)

inline push_debt(new_kind, new_level, new_left, new_right) {
  debt[debts].kind = new_kind;
  debt[debts].level = new_level;
  debt[debts].left = new_left;
  debt[debts].right = new_right;
  debts++
}

inline pop_debt() {
  top.kind = 0;
  top.level = 0;
  top.left = 0;
  top.right = 0;
  debts--
}

inline watch(p) {
  memory[me].watched = p;
  memory[me].changed = false
}

inline aim(p) {
  memory[me].aimed = p;
  memory[me].freed = false
}

inline remember_untidy(p) {
  memory[me].untidy = p;
  memory[me].untidy_freed = false
}

inline unlock() {
  if
  :: exclusive -> node[page].write_lock = 0
  :: else -> node[page].read_locks--
  fi
}

inline search_again() {
  step = Search;
  page = 0;
  other = 0;
  low = 0;
  exclusive = false;
  watch(0);
  aim(0)
}

/* Turns to the top debt, from its start, or with none to the operation. */
inline next_job() {
  search_again();
  paying = (debts > 0 -> debts - 1 : 0);
  action = (debts > 0 -> 0 : operation);
  key = (debts > 0 -> 0 : operation_key);
  step = (debts > 0 -> Pay : (operation != 0 -> Search : Idle))
}

inline end_operation() {
  operation = 0;
  operation_key = 0;
  last_returned = 0
}

/* The engine's wait is timed, and each timeout leads to a search that finds the same latch busy.
 * Blocking instead turns what would be an endless spin into a deadlock, which the verifier reports.
 */
inline wait_out(obstacle) {
  witness(back_off);
  fresh = obstacle;
  next_job();
  aim(fresh);
  step = Await
}

inline release_if_owned(p) {
  if
  :: node[p].parent_modification == self -> node[p].parent_modification = 0
  :: else
  fi
}

inline release_top_debt() {
  release_if_owned(top.right);
  release_if_owned(top.left);
  pop_debt()
}

/* Death, and the repair that follows it. The thread then stands for its own adopter, which has
 * nothing but the debts to go by.
 */
inline die() {
  witness(death);
  deaths--;
  if
  :: step == Lock && page != ROOT -> node[page].access_intents--
  :: step == Examine && !exclusive -> node[page].read_locks--
  :: step == Drain -> node[top.right].node_delete = false
  :: else
  fi;
  for (fresh : ROOT .. PAGES - 1) {
    node[fresh].write_lock = (node[fresh].write_lock == self -> 0 : node[fresh].write_lock)
  }
  if
  :: debts > 0 && top.kind == Release -> release_top_debt()
  :: debts > 0 && top.kind == Retire && without(RETIRE_DEBT) -> release_top_debt()
  :: else
  fi;
  end_operation();
  next_job()
}
