// What surrounds each operation: a worker before it, its tasks and its share of upkeep after it,
// and another try if it can be given room. This is also the one place where a call decides to
// sweep.
#pragma once

#include <algorithm>
#include <chrono>
#include <exception>

#include "engine/expiry/room.hpp"
#include "engine/log/caller.hpp"
#include "engine/runtime/upgrade.hpp"
#include "engine/runtime/workers.hpp"
#include "engine/tree/write.hpp"

namespace shmtree::detail {

/// What a write does once its change has been made, besides finishing its tasks.
enum class Afterwards : std::uint8_t {
  everything,    ///< It does its share of upkeep, and waits for the log.
  upkeep,        ///< It is one of many in a call, which waits for the log at its end.
  nothing_more,  ///< It is upkeep itself.
};

template <class Store>
class Runner {
 public:
  Runner(Attachment& index, Workers<Store>& workers) : index_(index), workers_(workers) {}

  /// Returns operation(Worker&), which changes no entry.
  template <class Operation>
  [[gnu::always_inline]] auto read(Deadline& deadline, Operation operation) {
    const typename Store::Loan loan(deadline);
    return with_public_errors([&]() __attribute__((always_inline)) {
      Worker<Store> worker = workers_.own_worker(deadline);
      auto result = operation(worker);
      // A read has no business with whoever is in the way of that work, so it waits for nobody.
      if (index_.sweeps.due()) [[unlikely]]
        workers_.sweep_in_passing(deadline, {});
      return result;
    });
  }

  /// Returns operation(Worker&), and then finishes the work that it has left. An operation that
  /// throws must have changed no entry, since it may be run again.
  template <class Operation>
  [[gnu::always_inline]] auto write(Deadline& deadline, Operation operation,
                                    Afterwards afterwards = Afterwards::everything) {
    if (index_.options.read_only) [[unlikely]]
      index_.refuse_write();
    const typename Store::Loan loan(deadline);
    Tries tries(*this, deadline, afterwards);
    return with_public_errors([&]() __attribute__((always_inline)) {
      for (bool has_swept = false;; tries.fail()) {
        Worker<Store> worker = workers_.own_worker(deadline);
        worker.has_swept = has_swept;
        try {
          auto result = operation(worker);
          if (worker.record.has_pending_work() || index_.sweeps.pending() || is_observed(worker))
              [[unlikely]] {
            finish(worker, afterwards);
          }
          return result;
        } catch (const Unacknowledged& unacknowledged) {
          throw Error(unacknowledged);
        } catch (...) {
          workers_.give_up(worker);
          has_swept = make_way_or_rethrow(worker, afterwards) || has_swept;
        }
      }
    });
  }

  /// Calls work(LogCaller) outside any write.
  template <class Work>
  void use_log(Deadline& deadline, Work work) {
    if (index_.options.read_only) index_.refuse_write();
    const typename Store::Loan loan(deadline);
    with_public_errors([&] {
      workers_.with_own_worker(deadline,
                               [&](Worker<Store>& worker) { as_log_caller(worker, work); });
    });
  }

  /// For what release 1.0.0 would misunderstand.
  void require_format_2(Deadline& deadline) {
    if (index_.has_format_2()) [[likely]]
      return;
    workers_.recover(deadline);
    with_public_errors([&] { upgrade_format(index_, deadline); });
  }

 private:
  /// The failure of a write that has been made, and so must not be tried again.
  struct Unacknowledged : Error {
    explicit Unacknowledged(const Error& error) : Error(error) {}
  };

  /// The tries of one write, which share what it has sent ahead to the log.
  class Tries {
   public:
    Tries(Runner& runner, Deadline& deadline, Afterwards afterwards)
        : runner_(runner),
          retries_(runner.index_, deadline, Retries::of_long_work),
          is_upkeep_(afterwards == Afterwards::nothing_more) {}
    Tries(const Tries&) = delete;
    Tries& operator=(const Tries&) = delete;
    ~Tries() {
      if (!is_upkeep_ && runner_.index_.has(Feature::log)) runner_.workers_.forget_pieces();
    }

    void fail() {
      if (retries_.has_time_for_another()) return;
      throw_timeout(runner_.index_, "room in " + runner_.index_.title() +
                                        ", which other writers keep taking; allow more time");
    }

   private:
    Runner& runner_;
    Retries retries_;
    bool is_upkeep_;
  };

  /// The write has happened, so a failure here is not the caller's, unless it is the log's.
  [[gnu::noinline]] void finish(Worker<Store>& worker, Afterwards afterwards) {
    try {
      if (worker.record.has_pending_work()) {
        give_back_chains(worker);
        finish_tasks(worker);
      }
      // Only now has a commit let go of its leaves.
      if (worker.effects.bytes_written > 0 && index_.has(Feature::waiting)) {
        wake_marked_waiters(index_, worker.owner);
      }
    } catch (const std::exception&) {
      workers_.give_up(worker);
    }
    if (index_.sweeps.due()) workers_.sweep_in_passing(worker.deadline);
    const bool observed = is_observed(worker);
    workers_.note_observers(observed);
    if (observed && afterwards != Afterwards::nothing_more) serve_observers(worker, afterwards);
  }

  [[gnu::noinline]] void serve_observers(Worker<Store>& worker, Afterwards afterwards) {
    const Effects& effects = worker.effects;
    if (index_.has(Feature::expiry) || index_.has(Feature::eviction)) {
      const std::uint64_t paces = paces_for(index_, worker.record, effects);
      if (paces > 0) move_hand_in_passing(worker.deadline, paces);
    }
    if (effects.log_position == 0 || afterwards != Afterwards::everything ||
        !index_.log->needs_flush(effects.log_position)) {
      return;
    }
    try {
      use_log(worker.deadline, [&](const LogCaller& caller) {
        index_.log->acknowledge(caller, effects.log_position);
      });
    } catch (const Error& error) {
      throw Unacknowledged(Error(ErrorCode::not_durable, error.what()));
    }
  }

  [[gnu::noinline]] void move_hand_in_passing(Deadline& deadline, std::uint64_t paces) {
    const auto move = [&](Worker<Store>& worker) {
      if (index_.sweeps.pending()) refuse_if_backlogged(index_);
      move_paced_hand(worker, paces);
      return true;
    };
    constexpr std::chrono::milliseconds longest_wait{5};
    workers_.in_passing(deadline, longest_wait,
                        [&] { write(deadline, move, Afterwards::nothing_more); });
  }

  /// In the handler of a write's failure. Returns if it has another chance, with whether that took
  /// a sweep.
  [[gnu::noinline]] bool make_way_or_rethrow(Worker<Store>& worker, Afterwards afterwards) {
    Deadline& deadline = worker.deadline;
    try {
      throw;
    } catch (const LogNotReady& need) {
      use_log(deadline, [&](const LogCaller& caller) { index_.log->prepare(caller, need); });
      return false;
    } catch (const ExpiredMeanwhile&) {
      return false;
    } catch (const Backlog&) {
      if (worker.has_swept) throw;
      if_there_is_room([&] { workers_.sweep_now(deadline); });
    } catch (const Error& error) {
      if (!is_lack_of_room(error)) throw;
      const bool is_upkeep = afterwards == Afterwards::nothing_more;
      const Room room = is_upkeep ? Room::none : reclaim(worker, error.code());
      if (room == Room::made) return false;
      if (room == Room::none && worker.has_swept) throw;
      if (room == Room::held_by_rivals) {
        if (deadline.passed()) throw_timeout(index_, "room that others hold in " + index_.title());
        deadline.sleep_for(std::chrono::milliseconds(1));
      }
      deadline.within(SweepSchedule::longest_wait, [&] { await_recoveries(index_, deadline); });
      workers_.sweep_in_passing(deadline);
    }
    return true;
  }

  /// Erases expired keys, or evicts, for a write that has found no room.
  Room reclaim(const Worker<Store>& refused, ErrorCode cause) {
    const Effects& effects = refused.effects;
    if (effects.pages_refused == 0 ||
        !(index_.has(Feature::expiry) || index_.has(Feature::eviction))) {
      return Room::none;
    }
    const std::uint64_t limit =
        cause == ErrorCode::full ? index_.geometry.max_pages : index_.allocator().committed.load();
    const Need need{std::max(effects.pages_taken + effects.pages_refused, effects.least_pages),
                    effects.pages_taken / 4, limit, effects.fits_alone, refused.has_swept};
    const auto run = [&need](Worker<Store>& worker) { return reclaim_room(worker, need); };
    return write(refused.deadline, run, Afterwards::nothing_more);
  }

  Attachment& index_;
  Workers<Store>& workers_;
};

}  // namespace shmtree::detail
