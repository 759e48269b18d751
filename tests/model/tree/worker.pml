/* One thread's state: its operation, its tasks, and the search that it is making. */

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

#define TASKS 7

typedef Task { mtype kind; byte level, left, right }

#define self (me + 1) /* as the owner of a latch */
#define top task[task_count - 1]
#define goal_level (action >= POST_LEFT -> task[current].level + 1 : 0)
#define goal_writes (action >= PUT)

inline push_task(new_kind, new_level, new_left, new_right) {
  task[task_count].kind = new_kind;
  task[task_count].level = new_level;
  task[task_count].left = new_left;
  task[task_count].right = new_right;
  task_count++
}

inline pop_task() {
  top.kind = 0;
  top.level = 0;
  top.left = 0;
  top.right = 0;
  task_count--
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
  locked = 0;
  exclusive = false;
  watch(0);
  aim(0)
}

/* Turns to the top task, from its start, or with none to the operation. */
inline next_job() {
  search_again();
  current = (task_count > 0 -> task_count - 1 : 0);
  action = (task_count > 0 -> 0 : operation);
  key = (task_count > 0 -> 0 : operation_key);
  step = (task_count > 0 -> Work : (operation != 0 -> Search : Idle))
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

inline release_top_task() {
  release_if_owned(top.right);
  release_if_owned(top.left);
  pop_task()
}

/* Death, and the repair that follows it. The thread then stands for its own adopter, which has
 * nothing but the tasks to go by.
 */
inline die() {
  witness(death);
  deaths--;
  if
  :: step == Lock && page != ROOT -> node[page].access_intents--
  :: (step == Examine || step == Confirm) && !exclusive -> node[page].read_locks--
  :: locked != 0 && !exclusive -> node[locked].read_locks--
  :: step == Drain -> node[top.right].node_delete = false
  :: else
  fi;
  for (fresh : ROOT .. PAGES - 1) {
    node[fresh].write_lock = (node[fresh].write_lock == self -> 0 : node[fresh].write_lock)
  }
  if
  :: task_count > 0 && top.kind == Release -> release_top_task()
  :: task_count > 0 && top.kind == Retire && without(RETIRE_TASK) -> release_top_task()
  :: else
  fi;
  end_operation();
  next_job()
}
