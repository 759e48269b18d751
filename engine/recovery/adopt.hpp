// Taking a dead thread's place. The adopter raises the record's sign of life and works under the
// record's own number, so to everyone else the thread has simply come back to life.
#pragma once

#include <cstdint>
#include <exception>
#include <optional>

#include "engine/recovery/repair.hpp"

namespace shmtree::detail {

/// Calls work(Worker) for a dead thread, after repairing its record. False if the thread is alive.
template <class Store, class Work>
bool adopt(Attachment& index, Store& store, Patience& patience, Owner owner, Work work) {
  if (Attachment::sign_of(owner) > index.geometry.max_threads) {
    index.throw_corrupt(Page::allocator, "a latch is signed by no thread record");
  }
  if (!index.signs.try_raise(Attachment::sign_of(owner))) return false;
  struct Adoption {
    Attachment& index;
    Owner owner;
    ~Adoption() {
      const bool unfinished = index.record(owner).occupied.get() != 0;
      index.signs.lower(Attachment::sign_of(owner));  // First, or the sweep might find it alive.
      if (unfinished) index.sweep_by(Clock::time_point());
    }
  } const adoption{index, owner};

  Worker<Store> worker{index, store, index.record(owner), owner, patience, true};
  if (worker.record.occupied.get() == 0) return true;
  shm::point("recovery.adopted");
  vet_record(index, owner);
  repair(worker);
  work(worker);
  if (!worker.record.owes()) {
    worker.record.count(Event::recovery);
    worker.record.occupied.set(0);
  }
  return true;
}

/// For a worker that `suspect` keeps waiting. It may hold latches, so it pays only those debts that
/// come after them in the latch order, and leaves the rest to a sweep.
template <class Store>
bool recover_if_dead(Worker<Store>& finder, Owner suspect, std::optional<Level> debts_down_to) {
  return adopt(finder.index, finder.store, finder.patience, suspect, [&](Worker<Store>& dead) {
    while (debts_down_to && dead.record.debt_count.get() > 0 &&
           dead.record.top_debt().holds_parent_modification() &&
           dead.record.top_debt().level.get() >= *debts_down_to) {
      pay_instalment(dead);
    }
  });
}

/// For a worker that is about to park a lone `tidy` or `collapse` debt. It takes over an older
/// one of the same, so that a blocked leaf does not use up a record with each erase.
template <class Store>
void supersede_parked_debt(Worker<Store>& worker) {
  const Debt& mine = worker.record.debts[0];
  if (worker.record.debt_count.get() != 1 || mine.holds_parent_modification()) return;
  const auto is_twin = [&mine](const ThreadRecord& record) {
    const Debt& other = record.debts[0];
    return record.debt_count.get() == 1 && other.kind.get() == mine.kind.get() &&
           (mine.kind.get() == DebtKind::collapse ||
            (other.left.get() == mine.left.get() && other.right.get() <= mine.right.get()));
  };
  worker.index.for_each_record([&](Owner owner, const ThreadRecord& record) {
    if (!is_twin(record)) return;
    adopt(worker.index, worker.store, worker.patience, owner, [&](Worker<Store>& parked) {
      if (is_twin(parked.record)) parked.record.pop_debt();
    });
  });
}

/// Recovers every dead thread, and returns how many. The calling thread must hold no latch. If one
/// cannot be finished, the others are still tried before its error is thrown.
template <class Store>
std::uint64_t sweep(Attachment& index, Store& store, Patience& patience) {
  index.tenancy.enter();
  std::uint64_t recovered = 0;
  std::exception_ptr failure;
  index.for_each_record([&](Owner owner, const ThreadRecord& record) {
    if (record.occupied.get() == 0) return;
    try {
      adopt(index, store, patience, owner, [&](Worker<Store>& dead) {
        pay_debts(dead);
        ++recovered;
      });
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
  });
  if (failure) std::rethrow_exception(failure);
  return recovered;
}

}  // namespace shmtree::detail
