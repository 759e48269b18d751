// What surrounds each operation: a worker before it, its tasks and its share of upkeep after it,
// and another try if it can be given room. This is also the one place where a call decides to
// sweep.
#pragma once

#include <algorithm>
#include <chrono>
#include <exception>
#include <optional>
#include <utility>

#include "engine/expiry/room.hpp"
#include "engine/log/caller.hpp"
#include "engine/log/checkpoint.hpp"
#include "engine/runtime/upgrade.hpp"
#include "engine/runtime/workers.hpp"
#include "engine/write/write.hpp"

namespace shmtree::detail {

/// What a write does once its change has been made, besides finishing its tasks.
enum class Afterwards : std::uint8_t {
  everything,    ///< It does its share of upkeep and of checkpoints, and waits for the log.
  upkeep,        ///< It is one of many in a call, which waits for the log at its end.
  nothing_more,  ///< It is upkeep itself.
};

template <class Store>
class Runner {
 public:
  Runner(IndexEngine& engine, Workers<Store>& workers)
      : engine_(engine),
        index_(engine.index),
        workers_(workers),
        writes_at_once_(!index_.descends_by_latches && !index_.options.read_only) {}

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
  auto write(Deadline& deadline, Operation operation,
             Afterwards afterwards = Afterwards::everything) {
    if (index_.options.read_only) index_.refuse_write();
    const typename Store::Loan loan(deadline);
    std::optional<std::invoke_result_t<Operation&, Worker<Store>&>> result;
    const auto keep_result = [&](Worker<Store>& worker) {
      result.emplace(operation(worker));
      return true;
    };
    Tries tries(*this, deadline, afterwards);
    for (bool has_swept = false;;) {
      Worker<Store> worker = with_public_errors([&] { return workers_.own_worker(deadline); });
      worker.has_swept = has_swept;
      if (attempt(worker, keep_result, afterwards)) return std::move(*result);
      has_swept = worker.has_swept;
      tries.fail(worker.effects);
    }
  }

  /// One try, if the thread is ready for one, of an operation that returns whether it is done.
  template <class Operation>
  [[gnu::always_inline]] bool try_write(Deadline& deadline, Operation operation,
                                        Afterwards afterwards) {
    const ThreadSlot* const slot = writes_at_once_ ? workers_.recent_slot() : nullptr;
    if (slot == nullptr) [[unlikely]]
      return false;
    Worker<Store> worker{index_, workers_.store(), *slot->record, slot->owner, deadline};
    return attempt(worker, operation, afterwards);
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

    /// A try that has written something, or has got more pages than any before it, is not lost.
    void fail(const Effects& effects) {
      const bool got_further = effects.log_position != 0 || effects.pages_taken > most_pages_;
      most_pages_ = std::max(most_pages_, effects.pages_taken);
      if (got_further) return retries_.note_progress();
      if (retries_.has_time_for_another()) return;
      throw_timeout(runner_.index_, "room in " + runner_.index_.title() +
                                        ", which other writers keep taking; allow more time");
    }

   private:
    Runner& runner_;
    Retries retries_;
    bool is_upkeep_;
    std::uint64_t most_pages_ = 0;
  };

  /// False if the operation returns that, or has failed and been given another chance.
  template <class Operation>
  [[gnu::always_inline]] bool attempt(Worker<Store>& worker, Operation& operation,
                                      Afterwards afterwards) {
    try {
      const bool is_done = operation(worker);
      if (has_more_to_do(worker)) [[unlikely]]
        finish(worker, afterwards);
      return is_done;
    } catch (const Unacknowledged& unacknowledged) {
      throw Error(unacknowledged);
    } catch (...) {
      with_public_errors([&] { make_way_or_rethrow(worker, afterwards); });
      return false;
    }
  }

  [[gnu::always_inline]] bool has_more_to_do(const Worker<Store>& worker) const {
    if (worker.record.has_pending_work() || index_.sweeps.due()) return true;
    if (index_.superblock().features.load(std::memory_order_relaxed) == 0) [[likely]]
      return false;
    const Effects& effects = worker.effects;
    return effects.marked_waiters != 0 || paces_for(index_, worker.record, effects) > 0 ||
           (effects.log_position != 0 && index_.log->needs_attention(effects.log_position));
  }

  /// The write has happened, so a failure here is not the caller's, unless it is the log's.
  [[gnu::noinline]] void finish(Worker<Store>& worker, Afterwards afterwards) {
    const Effects& effects = worker.effects;
    const std::uint64_t paces = paces_for(index_, worker.record, effects);
    try {
      if (worker.record.has_pending_work()) {
        give_back_chains(worker);
        finish_tasks(worker);
      }
      // Only now has a commit let go of its leaves.
      if (effects.marked_waiters != 0) {
        wake_marked_waiters(index_, worker.owner, effects.marked_waiters);
      }
    } catch (const std::exception&) {
      workers_.give_up(worker);
    }
    if (index_.sweeps.due()) workers_.sweep_in_passing(worker.deadline);
    if (afterwards == Afterwards::nothing_more) return;
    if (paces > 0) move_hand_in_passing(worker.deadline, paces);
    if (effects.log_position == 0) return;
    if (afterwards == Afterwards::everything) acknowledge(worker.deadline, effects.log_position);
    workers_.forget_pieces();
    index_.log->note_attention();
    write_checkpoint_if_due(engine_, worker.deadline);
  }

  void acknowledge(Deadline& deadline, std::uint64_t position) {
    if (!index_.log->needs_flush(position)) return;
    try {
      use_log(deadline,
              [&](const LogCaller& caller) { index_.log->acknowledge(caller, position); });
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

  /// In the handler of a write's failure. Returns if it has another chance.
  [[gnu::noinline]] void make_way_or_rethrow(Worker<Store>& worker, Afterwards afterwards) {
    workers_.give_up(worker);
    Deadline& deadline = worker.deadline;
    try {
      throw;
    } catch (const LogNotReady& need) {
      use_log(deadline, [&](const LogCaller& caller) { index_.log->prepare(caller, need); });
    } catch (const Backlog&) {
      if (std::exchange(worker.has_swept, true)) throw;
      if_there_is_room([&] { workers_.sweep_now(deadline); });
    } catch (const Error& error) {
      if (!is_lack_of_room(error)) throw;
      const bool is_upkeep = afterwards == Afterwards::nothing_more;
      const Reclaimed room = is_upkeep ? Reclaimed::nothing : reclaim(worker, error.code());
      if (room == Reclaimed::some) return;
      if (std::exchange(worker.has_swept, true) && room == Reclaimed::nothing) throw;
      if (room == Reclaimed::held_by_rivals) {
        if (deadline.passed()) throw_timeout(index_, "room that others hold in " + index_.title());
        deadline.sleep_for(std::chrono::milliseconds(1));
      }
      deadline.within(SweepSchedule::longest_wait, [&] { await_recoveries(index_, deadline); });
      workers_.sweep_in_passing(deadline);
    }
  }

  /// Erases expired keys, or evicts, for a write that has found no room.
  Reclaimed reclaim(const Worker<Store>& refused, ErrorCode cause) {
    const Effects& effects = refused.effects;
    if (effects.pages_refused == 0 || !index_.has(Feature::expiry | Feature::eviction)) {
      return Reclaimed::nothing;
    }
    const std::uint64_t limit =
        cause == ErrorCode::full ? index_.geometry.max_pages : index_.allocator().committed.load();
    const Need need{std::max(effects.pages_taken + effects.pages_refused, effects.least_pages),
                    effects.pages_taken / 4, limit, effects.fits_alone, refused.has_swept};
    const auto run = [&need](Worker<Store>& worker) { return reclaim_room(worker, need); };
    return write(refused.deadline, run, Afterwards::nothing_more);
  }

  IndexEngine& engine_;
  Attachment& index_;
  Workers<Store>& workers_;
  const bool writes_at_once_;
};

}  // namespace shmtree::detail
