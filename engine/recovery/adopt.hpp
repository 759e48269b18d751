// Taking a dead thread's place. The adopter raises the record's sign of life and works under the
// record's own number, so to everyone else the thread has simply come back to life.
#pragma once

#include <exception>
#include <optional>

#include "engine/recovery/repair.hpp"
#include "engine/recovery/validate.hpp"

namespace shmtree::detail {

/// Counts a death once, however many threads come to recover it.
inline void note_adoption(const Attachment& index, Owner owner) {
  ThreadRecord& record = index.record(owner);
  if (!record.has_uncounted_owner()) return;
  const Event event = index.is_in_a_call(owner) ? Event::recovery : Event::unclosed;
  record.state.set(RecordState::adopted);
  record.count(event);
}

/// Calls work(Worker) for a dead thread, after repairing its record. False if the thread is alive.
template <class Store, class Work>
bool adopt(Attachment& index, Store& store, Deadline& deadline, Owner owner, Work work) {
  if (Attachment::sign_of(owner) > index.geometry.max_threads) {
    index.throw_corrupt(Page::allocator, "a latch is signed by no thread record");
  }
  if (!index.signs.try_raise(Attachment::sign_of(owner))) return false;
  struct Adoption {
    Attachment& index;
    Owner owner;
    int exceptions = std::uncaught_exceptions();
    ~Adoption() {
      const bool unfinished = index.record(owner).occupied();
      index.signs.lower(Attachment::sign_of(owner));  // First, or the sweep might find it alive.
      if (unfinished && std::uncaught_exceptions() == exceptions) {
        index.sweeps.work_left_by_recovery();
      } else if (unfinished) {
        index.sweeps.work_blocked();
      }
    }
  } const adoption{index, owner};

  Worker<Store> worker{index, store, index.record(owner), owner, deadline, true};
  if (!worker.record.occupied()) return true;
  validate_record(index, owner);
  note_adoption(index, owner);
  shm::point("recovery.adopted");
  repair(worker);
  worker.record.log_pieces_file.set(0);
  work(worker);
  if (!worker.record.has_pending_work()) worker.record.state.set(RecordState::vacant);
  return true;
}

/// For a worker that `suspect` keeps waiting. It may hold latches, so it finishes only those tasks
/// that come after them in the latch order, and leaves the rest to a sweep.
template <class Store>
bool recover_if_dead(Worker<Store>& finder, Owner suspect, std::optional<Level> tasks_down_to) {
  return adopt(finder.index, finder.store, finder.deadline, suspect, [&](Worker<Store>& dead) {
    while (tasks_down_to && dead.record.task_count.get() > 0 &&
           dead.record.top_task().holds_parent_modification() &&
           dead.record.top_task().level.get() >= *tasks_down_to) {
      advance_top_task(dead);
    }
  });
}

/// For a worker that is about to park a lone `tidy` or `collapse` task. It takes over an older
/// one of the same, so that a blocked leaf does not use up a record with each erase.
template <class Store>
void supersede_parked_task(Worker<Store>& worker) {
  const Task& mine = worker.record.tasks[0];
  if (worker.record.task_count.get() != 1 ||
      (mine.kind.get() != TaskKind::tidy && mine.kind.get() != TaskKind::collapse)) {
    return;
  }
  const auto is_twin = [&mine](const ThreadRecord& record) {
    const Task& other = record.tasks[0];
    return record.task_count.get() == 1 && other.kind.get() == mine.kind.get() &&
           (mine.kind.get() == TaskKind::collapse ||
            (other.left.get() == mine.left.get() &&
             other.leaf_version().value <= mine.leaf_version().value));
  };
  worker.index.for_each_record([&](Owner owner, const ThreadRecord& record) {
    if (!is_twin(record)) return;
    adopt(worker.index, worker.store, worker.deadline, owner, [&](Worker<Store>& parked) {
      if (is_twin(parked.record)) parked.record.pop_task();
    });
  });
}

}  // namespace shmtree::detail
