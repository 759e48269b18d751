// Counting what the schedules have met, so that a run which has missed something fails.
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "tests/schedule/history.hpp"
#include "tests/support/small_index.hpp"

namespace shmtree::testing {

struct Coverage {
  std::uint64_t schedules = 0;
  std::uint64_t schedules_with_transaction = 0;
  std::uint64_t schedules_with_view = 0;
  std::uint64_t schedules_with_many_way_split = 0;
  std::uint64_t points = 0;
  std::uint64_t calls = 0;
  std::uint64_t refusals = 0;
  std::uint64_t old_pages_read = 0;
  std::uint64_t expired_reads = 0;
  std::uint64_t quick_gets = 0;
  std::uint64_t quick_puts = 0;
  std::uint64_t quick_erases = 0;
  std::uint64_t quick_writes_under_views = 0;
  std::uint64_t quick_writes_beside_waiters = 0;
  std::uint64_t quick_writes_in_caches = 0;
  std::uint64_t recent_leaves_tried = 0;
  std::uint64_t wide_entries = 0;  ///< Of more than a third of a leaf.
  std::uint64_t values_with_tails = 0;
  std::uint64_t sleepers_woken = 0;
  std::uint64_t expirations = 0;
  std::uint64_t evictions = 0;
  std::uint64_t deaths = 0;
  std::uint64_t deaths_before_decision = 0;  ///< In a commit, or in the recovery of one.
  std::uint64_t deaths_after_decision = 0;
  std::uint64_t deaths_with_view = 0;  ///< Of a thread that had one open.
  // Schedules in which a thread died, and besides:
  std::uint64_t deaths_with_timeout = 0;      ///< A call timed out.
  std::uint64_t deaths_with_full_index = 0;   ///< A put found no room.
  std::uint64_t deaths_with_parked_work = 0;  ///< A call left its work parked.
  Counters counters;
};

/// It only looks, and so has no effect on a schedule.
class Observer {
 public:
  explicit Observer(const SmallIndex& small) : small_(small) {}

  void note_point(std::string_view point);
  void note_refusal(ErrorCode code);
  /// Calls `die`, and sees from the signs of life that fall what the dead thread was doing.
  void note_death(const std::function<void()>& die);
  void note_end(const History& history);

  /// For a schedule with one waiter: whether it has slept, and no writer has marked it.
  [[nodiscard]] bool waiter_has_overslept() const { return seen_.sleeper && !seen_.marked_waiter; }
  [[nodiscard]] const Coverage& coverage() const { return coverage_; }

 private:
  /// What has happened in one schedule.
  struct Seen {
    bool death = false;
    bool timeout = false;
    bool full_index = false;
    bool parked_work = false;
    bool many_way_split = false;
    bool sleeper = false;
    bool marked_waiter = false;
  };

  /// What the living are in the middle of.
  struct Work {
    int undecided_commits = 0;
    int decided_commits = 0;
    int views = 0;
  };

  [[nodiscard]] Work work_of_the_living() const;
  void note_stored_value(const std::string& key);

  const SmallIndex& small_;
  Seen seen_;
  Coverage coverage_;
};

}  // namespace shmtree::testing
