// What surrounds each operation: the thread's seat before it, and its debts after it.
#pragma once

#include <chrono>
#include <exception>
#include <memory>
#include <thread>
#include <type_traits>

#include "engine/handle/roster.hpp"
#include "engine/recovery/adopt.hpp"

namespace shmtree::detail {

template <class Store>
class Runner {
 public:
  explicit Runner(Attachment& index) : index_(index), store_(index_), roster_(index_) {}
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;
  ~Runner() {
    if (index_.sweep_due.load() != Attachment::no_sweep) sweep_in_passing();
  }

  Store& store() { return store_; }

  /// Returns operation(Worker&), which changes no page.
  template <class Operation>
  [[gnu::always_inline]] auto read(Operation operation) {
    return with_public_errors([&]() __attribute__((always_inline)) {
      Patience patience(index_.options.timeout);
      Worker<Store> worker = worker_for(seat(), patience);
      auto result = operation(worker);
      sweep_if_due();
      return result;
    });
  }

  /// Returns operation(Worker&), and then settles what the worker owes.
  template <class Operation>
  [[gnu::always_inline]] auto write(Operation operation) {
    if (index_.options.read_only) [[unlikely]]
      refuse_write();
    return read([&](Worker<Store> & worker) __attribute__((always_inline)) {
      try {
        auto result = operation(worker);
        if (worker.record.owes()) [[unlikely]]
          settle(worker);
        return result;
      } catch (...) {
        give_up(worker);
        throw;
      }
    });
  }

  void join() {
    if (!index_.options.read_only) sweep_in_passing();
    with_public_errors([this] { seat(); });
  }

  std::uint64_t recover() {
    if (index_.options.read_only) refuse_write();
    Patience patience(index_.options.timeout);
    return with_public_errors([&] { return sweep(index_, store_, patience); });
  }

 private:
  /// A sweep that nobody asked for must not hang its caller behind a stopped process.
  static constexpr std::chrono::milliseconds sweep_patience{50};
  static constexpr std::chrono::milliseconds sweep_retry{500};

  Worker<Store> worker_for(Seat seat, Patience& patience) {
    return {index_, store_, *seat.record, seat.owner, patience};
  }

  [[gnu::always_inline]] Seat seat() {
    const Seat* recent = roster_.recent_seat();
    return recent != nullptr ? *recent : find_seat();
  }

  [[gnu::noinline]] Seat find_seat() {
    // Another thread may be in the middle of reclaiming the record that this one needs.
    constexpr int rounds = 4;
    for (int round = 0; round <= rounds; ++round) {
      if (const std::optional<Seat> seat = roster_.seat()) return *seat;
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
  [[gnu::noinline]] void settle(Worker<Store>& worker) {
    try {
      give_back_chains(worker);
      pay_debts(worker);
    } catch (const std::exception&) {
      give_up(worker);
    }
  }

  /// After a failure, does for the worker's record what recovery would. What is left then is
  /// parked: the thread leaves the record as if it had died, and takes another at its next call.
  [[gnu::noinline]] void give_up(Worker<Store>& worker) {
    try {
      repair(worker);
      if (!worker.record.owes()) return;
      supersede_parked_debt(worker);
    } catch (const std::exception&) {
      // Whoever adopts the record will try again.
    }
    roster_.abandon({&worker.record, worker.owner});
    index_.sweep_by(Clock::now() + sweep_retry);
  }

  [[gnu::always_inline]] void sweep_if_due() {
    const Clock::time_point due = index_.sweep_due.load(std::memory_order_relaxed);
    if (due != Attachment::no_sweep && due <= Clock::now()) [[unlikely]]
      sweep_in_passing();
  }

  [[gnu::noinline]] void sweep_in_passing() {
    index_.sweep_due = Attachment::no_sweep;
    try {
      Patience patience(std::min(sweep_patience, index_.options.timeout.value_or(sweep_patience)));
      sweep(index_, store_, patience);
    } catch (const std::exception&) {
      index_.sweep_due = Clock::now() + sweep_retry;
    }
  }

  Attachment& index_;
  Store store_;
  Roster roster_;
};

}  // namespace shmtree::detail
