// When a handle sweeps unasked: that is, finishes the work of dead threads and work that is parked.
#pragma once

#include <atomic>
#include <chrono>

namespace shmtree::detail {

using Clock = std::chrono::steady_clock;

class SweepSchedule {
 public:
  /// A sweep that nobody asked for must not hang its caller behind a stopped process.
  static constexpr std::chrono::milliseconds longest_wait{50};

  /// A recovery in the middle of a call has left tasks, which can be finished when the call ends.
  void work_left_by_recovery() { sweep_by(Clock::time_point()); }
  /// Work could not be finished just now, so trying again at once would be in vain.
  void work_blocked() { sweep_by(Clock::now() + std::chrono::milliseconds(500)); }
  /// Whoever watches this handle's changes may die, and would go on costing room.
  void watcher_seen() {
    if (!pending()) work_blocked();
  }
  void sweep_begun() { due_ = never; }

  /// Whether this handle has seen work left undone since its last sweep.
  [[nodiscard]] bool pending() const { return due_.load(std::memory_order_relaxed) != never; }
  [[nodiscard, gnu::always_inline]] bool due() const {
    return __builtin_expect(pending(), false) && due_.load() <= Clock::now();
  }

 private:
  static constexpr Clock::time_point never = Clock::time_point::max();

  void sweep_by(Clock::time_point time) {
    Clock::time_point due = due_.load();
    while (time < due && !due_.compare_exchange_weak(due, time)) {
    }
  }

  std::atomic<Clock::time_point> due_{never};
};

}  // namespace shmtree::detail
