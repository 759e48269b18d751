// Gives each thread its Worker, and sees to what workers leave undone: the thread's own after a
// failure, and those of the dead in a sweep.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>

#include "engine/attachment/thread_registry.hpp"
#include "engine/file/file_session.hpp"
#include "engine/recovery/sweep.hpp"
#include "engine/view/lifetime.hpp"

namespace shmtree::detail {

template <class Store>
class Workers {
 public:
  Workers(Attachment& index, FileSession& file)
      : index_(index), file_(file), store_(index, file), registry_(index) {}
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers() {
    if (index_.sweeps.pending()) sweep_in_passing(file_.closing_deadline());
  }

  Store& store() { return store_; }

  /// The calling thread's slot, if it is at hand.
  [[gnu::always_inline]] const ThreadSlot* recent_slot() const { return registry_.recent_slot(); }

  [[gnu::always_inline]] ThreadSlot own_slot(Deadline& deadline) {
    const ThreadSlot* const recent = registry_.recent_slot();
    return recent != nullptr ? *recent : find_slot(deadline);
  }
  [[gnu::always_inline]] Worker<Store> own_worker(Deadline& deadline) {
    const ThreadSlot slot = own_slot(deadline);
    return {index_, store_, *slot.record, slot.owner, deadline};
  }
  /// Calls work(Worker&), and gives up if that throws.
  template <class Work>
  void with_own_worker(Deadline& deadline, Work work) {
    Worker<Store> worker = own_worker(deadline);
    try {
      work(worker);
    } catch (...) {
      give_up(worker);
      throw;
    }
  }

  /// After a failure, does for the worker's record what recovery would. What is left then is
  /// parked: the thread leaves the record as if it had died, and takes another at its next call.
  [[gnu::noinline]] void give_up(Worker<Store>& worker) {
    try {
      repair(worker);
      if (!worker.record.has_pending_work()) return;
      supersede_parked_task(worker);
    } catch (const std::exception&) {
      // Whoever adopts the record will try again.
    }
    registry_.park({&worker.record, worker.owner});
    index_.sweeps.work_blocked();
  }

  /// At the end of a call, whose pieces in the log no later one may use.
  void forget_pieces() {
    if (const ThreadSlot* const slot = registry_.recent_slot())
      slot->record->log_pieces_file.set(0);
  }

  /// Recovers the dead, as far as the living let it, and gives the calling thread a record.
  void join(Deadline& deadline) {
    sweep_in_passing(deadline);
    with_public_errors([&] { own_worker(deadline); });
  }

  std::uint64_t recover(Deadline& deadline) {
    if (index_.options.read_only) index_.refuse_write();
    const typename Store::Loan loan(deadline);
    return with_public_errors([&] { return sweep_now(deadline); });
  }

  /// Returns how many threads it has recovered.
  std::uint64_t sweep_now(Deadline& deadline) {
    index_.sweeps.sweep_begun();
    try {
      file_.enter(deadline);
      const std::uint64_t recovered = sweep(index_, store_, deadline);
      sweep_views(deadline);
      return recovered;
    } catch (const std::exception&) {
      index_.sweeps.work_blocked();
      throw;
    }
  }

  /// A sweep that nobody has asked for. It never fails: what it cannot do is left for later.
  [[gnu::noinline]] void sweep_in_passing(Deadline& deadline,
                                          Deadline::Duration limit = SweepSchedule::longest_wait) {
    in_passing(deadline, limit, [&] { sweep_now(deadline); });
  }

  /// For work that is not the caller's. What it cannot do within the limit is left for a sweep.
  template <class Work>
  void in_passing(Deadline& deadline, Deadline::Duration limit, Work work) {
    if (index_.options.read_only) return;
    const typename Store::Loan loan(deadline);
    try {
      deadline.within(limit, work);
    } catch (const std::exception&) {
      index_.sweeps.work_blocked();
    }
  }

 private:
  [[gnu::noinline]] ThreadSlot find_slot(Deadline& deadline) {
    file_.enter(deadline);
    // Another thread may be in the middle of reclaiming the record that this one needs.
    constexpr int rounds = 4;
    for (int round = 0; round <= rounds; ++round) {
      if (const std::optional<ThreadSlot> slot = registry_.slot()) return *slot;
      if (round > 0) deadline.sleep_for(std::chrono::milliseconds(5 * round));
      in_passing(deadline, SweepSchedule::longest_wait, [&] { sweep(index_, store_, deadline); });
    }
    throw Error(ErrorCode::too_many_threads,
                "all " + std::to_string(index_.geometry.max_threads) + " thread records of " +
                    index_.title() +
                    " are in use; close some handles, or make an index that allows more threads");
  }

  void sweep_views(Deadline& deadline) {
    const auto is_in_use = [](const ViewSlot& view) {
      return view.is_open() || view.pages.get() != Page::none;
    };
    const Superblock& superblock = index_.superblock();
    if (superblock.epochs.watched.load() == 0 &&
        std::ranges::none_of(superblock.views, is_in_use)) {
      return;
    }
    with_own_worker(deadline, [&](Worker<Store>& worker) {
      // A waiter only reads, since giving up would end its wait.
      if (!is_listed_waiter(index_, worker.owner)) end_dead_views(worker);
    });
  }

  Attachment& index_;
  FileSession& file_;
  Store store_;
  ThreadRegistry registry_;
};

}  // namespace shmtree::detail
