// What surrounds each operation: the thread's slot before it, and its tasks after it.
#pragma once

#include <chrono>
#include <exception>
#include <memory>
#include <thread>
#include <type_traits>

#include "engine/attachment/thread_registry.hpp"
#include "engine/file/file_session.hpp"
#include "engine/recovery/adopt.hpp"

namespace shmtree::detail {

template <class Store>
class Runner {
 public:
  Runner(Attachment& index, FileSession& file)
      : index_(index), file_(file), store_(index, file), registry_(index) {}
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;
  ~Runner() {
    if (index_.sweeps.pending()) sweep_in_passing();
  }

  Store& store() { return store_; }

  /// Returns operation(Worker&), which changes no entry.
  template <class Operation>
  [[gnu::always_inline]] auto read(Operation operation) {
    return call(operation);
  }

  /// Returns operation(Worker&), and then finishes the work that it has left.
  template <class Operation>
  [[gnu::always_inline]] auto write(Operation operation) {
    if (index_.options.read_only) [[unlikely]]
      refuse_write();
    return call([&](Worker<Store> & worker) __attribute__((always_inline)) {
      try {
        auto result = operation(worker);
        if (worker.record.has_pending_work()) [[unlikely]]
          finish(worker);
        return result;
      } catch (...) {
        give_up(worker);
        throw;
      }
    });
  }

  void join() {
    if (!index_.options.read_only) sweep_in_passing();
    with_public_errors([this] { slot(); });
  }

  std::uint64_t recover() {
    if (index_.options.read_only) refuse_write();
    Deadline deadline(index_.options.timeout);
    return with_public_errors([&] { return sweep_now(deadline); });
  }

 private:
  /// What every call does: it finds its thread's record first, and sweeps last if a sweep is due.
  template <class Operation>
  [[gnu::always_inline]] auto call(Operation operation) {
    return with_public_errors([&]() __attribute__((always_inline)) {
      Deadline deadline(index_.options.timeout);
      const ThreadSlot own = slot();
      Worker<Store> worker{index_, store_, *own.record, own.owner, deadline};
      auto result = operation(worker);
      if (index_.sweeps.due()) [[unlikely]]
        sweep_in_passing();
      return result;
    });
  }

  [[gnu::always_inline]] ThreadSlot slot() {
    const ThreadSlot* recent = registry_.recent_slot();
    return recent != nullptr ? *recent : find_slot();
  }

  [[gnu::noinline]] ThreadSlot find_slot() {
    // Another thread may be in the middle of reclaiming the record that this one needs.
    constexpr int rounds = 4;
    file_.enter();
    for (int round = 0; round <= rounds; ++round) {
      if (const std::optional<ThreadSlot> slot = registry_.slot()) return *slot;
      std::this_thread::sleep_for(std::chrono::milliseconds(5 * round));
      sweep_in_passing();
    }
    throw Error(ErrorCode::too_many_threads,
                "all " + std::to_string(index_.geometry.max_threads) + " thread records of " +
                    index_.title() +
                    " are in use; close some handles, or make an index that allows more threads");
  }

  [[noreturn]] void refuse_write() const {
    throw Error(ErrorCode::read_only,
                index_.title() + " was opened read-only; open it for writing to do this");
  }

  /// The write has happened, so a failure here is not the caller's.
  [[gnu::noinline]] void finish(Worker<Store>& worker) {
    try {
      give_back_chains(worker);
      finish_tasks(worker);
    } catch (const std::exception&) {
      give_up(worker);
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
    registry_.abandon({&worker.record, worker.owner});
    index_.sweeps.work_blocked();
  }

  std::uint64_t sweep_now(Deadline& deadline) {
    file_.enter();
    return sweep(index_, store_, deadline);
  }

  [[gnu::noinline]] void sweep_in_passing() {
    constexpr std::chrono::milliseconds limit = SweepSchedule::longest_wait;
    index_.sweeps.sweep_begun();
    try {
      Deadline deadline(std::min(limit, index_.options.timeout.value_or(limit)));
      sweep_now(deadline);
    } catch (const std::exception&) {
      index_.sweeps.work_blocked();
    }
  }

  Attachment& index_;
  FileSession& file_;
  Store store_;
  ThreadRegistry registry_;
};

}  // namespace shmtree::detail
