/* The tree protocol as built in engine/tree/. docs/internals/model.md says what is checked. */

/* The safeguards that a case can take out. */
#define COLLAPSE_LATCH 0        /* root collapse needs the child's ParentModification */
#define ONLY_TRY 1              /* a split does not wait for ParentModification under a WriteLock */
#define RIGHT_LATCH 2           /* consolidation needs the right node's ParentModification */
#define LATCH_UNTIL_DRAINED 3   /* and keeps the left node's until the right one is drained */
#define SIBLING_LATCH 4         /* fence correction needs the right sibling's ParentModification */
#define NESTED_POSTING 5        /* and is posted before the leaf that caused it is released */
#define SPLIT_LATCH 6           /* a split needs the node's ParentModification */
#define NEW_NODE_LATCH 7        /* and takes the new node's */
#define POSTING_ORDER 8         /* and inserts before it repoints */
#define DRAIN_INTENTS 9         /* a drain waits for AccessIntent */
#define DRAIN_LOCKS 10          /* and then for ReadLock and WriteLock */
#define VERSION_CHECK 11        /* an optimistic search checks the version after reading a node */
#define SECOND_VERSION_CHECK 12 /* and again after reading the next page's version */
#define FREED_CHECK 13          /* whoever locks a page so found checks that it is not freed */
#define COVER_CHECK 14          /* and that it still covers the key */
#define TIDY_FREED_CHECK 15     /* tidying checks that its leaf has not been freed */
#define TIDY_AGAIN 16           /* and looks at it again after a consolidation */
#define RETRY_WHEN_BUSY 17      /* and is not dropped when a ParentModification is busy */
#define RESUME_BY_KEY 18        /* a scan finds its next leaf from the root */
#define STOP_AT_LOW 19          /* a reverse scan takes no key from where it will resume */
#define RETIRE_TASK 20          /* a page that is still to be freed is a task, and outlives death */
#define RETRY_CHECK 21          /* a search tries again at a node only if it has not been freed */
#define SAME_PAGE_CHECK 22      /* a freed page that is locked is used only if it is found again */

#define THREADS 4
#define OPERATIONS 5 /* for each thread */

/* The kinds of task, as in engine/format/record.hpp. */
mtype = { Release, PostSplit, PostConsolidation, PostFence, Retire, Tidy, Collapse }

/* What a thread does next. */
mtype = {
  Idle, Work, Await, Search, Lock, Examine, Resume, Peek, Couple, LockStale, Confirm, Split,
  ReadFence, Posted, Tidying, Consolidate, Merge, Correct, TryRight, DropFence, Drain, LockChild
}

hidden byte merges_sparse, may_be_optimistic, highest_key, threads, pages;
hidden byte planned[THREADS], planned_kind[THREADS * OPERATIONS], planned_key[THREADS * OPERATIONS];
byte deaths, finished;

#include "../harness.pml"
#include "pages.pml"
#include "invariants.pml"
#include "worker.pml"
#include "reads.pml"
#include "shrinking.pml"
#include "postings.pml"
#include "growing.pml"
#include "search.pml"

/* A kind of ANY or a key of 0 stands for every choice. */
inline begin_operation() {
  operation = planned_kind[me * OPERATIONS + begun];
  operation_key = planned_key[me * OPERATIONS + begun];
  begun++;
  if
  :: operation == ANY -> operation = GET
  :: operation == ANY -> operation = PUT
  :: operation == ANY -> operation = ERASE
  :: operation == COLLAPSE -> operation = 0; push_task(Collapse, 0, 0, 0)
  :: else
  fi;
  if
  :: operation != 0 && operation_key == 0 ->
     do
     :: operation_key < highest_key -> operation_key++
     :: operation_key > 0 -> break
     od
  :: else
  fi;
  next_job()
}

#define works_on(task_kind) (step == Work && top.kind == task_kind)
#define sibling node[page].link

/* Each choice in the loop is one indivisible step, and a false guard is a wait. */
proctype Thread(byte me) {
  mtype step = Idle, move;
  byte begun, operation, operation_key, last_returned;
  Task task[TASKS];
  byte task_count, current, mergers;
  byte action, key, low, page, other;
  byte locked;    /* a page that it keeps locked while it searches, to see if it is the one */
  bool exclusive; /* the lock on `page` or `locked`, held or wanted, is a WriteLock */

accept_any_cycle: /* makes every endless run an error, and every deadlock */
  do
  :: atomic { step == Idle && begun < planned[me] -> begin_operation() }
  :: atomic { step == Idle && begun == planned[me] -> finished++; break }
  :: d_step { step != Idle && deaths > 0 -> die() }

  :: d_step { step == Search -> page = ROOT; step = Lock }
  :: d_step { step == Lock && (exclusive -> can_write(page) : can_read(page)) -> lock() }
  :: d_step { step == Examine -> examine() }

  :: d_step { step == Search && may_be_optimistic -> page = ROOT; watch(page); step = Peek }
  :: d_step { step == Resume -> watch(page); step = Peek }
  :: d_step { step == Peek -> peek() }
  :: d_step { has_lost_race && (!memory[me].freed || without(RETRY_CHECK)) -> retry_at_node() }
  /* On torn bytes any page may be taken for the goal. A reader locks it after a few lost races. */
  :: d_step { has_lost_race -> watch(0); step = LockStale }
  :: d_step { step == Couple -> couple() }
  :: d_step {
       step == LockStale && (goal_writes -> can_write(page) : can_read(page)) -> lock_stale()
     }
  :: d_step { step == Confirm -> confirm() }

  :: d_step { step == Split && !(without(ONLY_TRY) && node[page].parent_modification) -> split() }
  :: d_step {
       works_on(PostSplit) || works_on(PostConsolidation) || works_on(PostFence) -> begin_posting()
     }
  :: d_step { step == ReadFence && can_read(fenced_page) -> read_fence() }
  :: d_step { step == Posted -> note_posted() }
  :: d_step { works_on(Release) -> release_top_task(); next_job() }
  :: d_step {
       step == Await && (!node[memory[me].aimed].parent_modification || memory[me].freed) ->
       next_job()
     }

  :: d_step { works_on(Tidy) && can_write(top.left) -> lock_untidy() }
  :: d_step { step == Tidying -> tidy() }
  :: d_step {
       step == Correct ||
       step == Consolidate && can_write(sibling) ||
       step == Merge && can_write(sibling) &&
         node[page].count + node[sibling].count <= capacity(page) ->
       try_left()
     }
  :: d_step { step == Merge -> give_up_move() } /* the sibling is busy, or the bytes do not fit */
  :: d_step { step == TryRight -> try_right() }
  :: d_step { step == DropFence -> drop_fence() }
  :: d_step { works_on(Retire) -> begin_retiring() }
  :: d_step { step == Drain && is_drained(top.right) -> retire() }
  :: d_step { works_on(Collapse) && can_write(ROOT) -> lock_root() }
  :: d_step { step == LockChild && can_write(other) -> collapse() }
  od
}

inline load_tree() {
  take(pages);
  for (fresh : ROOT .. pages) {
    node[fresh].in_use = true;
    take(node[fresh].level);
    take(node[fresh].fence);
    take(node[fresh].link);
    take(node[fresh].count);
    for (slot : 0 .. node[fresh].count - 1) {
      take(node[fresh].key[slot]);
      take(node[fresh].child[slot]);
      present = present | (node[fresh].level == 0 -> 1 << node[fresh].key[slot] : 0)
    }
  }
}

inline load_operations() {
  take(threads);
  for (thread : 0 .. threads - 1) {
    take(planned[thread]);
    for (slot : 0 .. planned[thread] - 1) {
      take(planned_kind[thread * OPERATIONS + slot]);
      take(planned_key[thread * OPERATIONS + slot])
    }
  }
}

init {
  atomic {
    d_step {
      load_case();
      take(merges_sparse);
      take(may_be_optimistic);
      take(deaths);
      take(highest_key);
      load_tree();
      load_operations();
      skip
    }
    do
    :: _nr_pr <= threads -> run Thread(_nr_pr - 1)
    :: else -> break
    od
  }
  d_step { finished == threads -> check_tree() }
}
