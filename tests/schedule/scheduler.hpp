// Runs functions as fibers of one thread, and switches between them only at the engine's named
// points, as a seed decides. So a seed names one interleaving of the real code.
#pragma once

#include <ucontext.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <random>
#include <span>
#include <string_view>
#include <vector>

namespace shmtree::testing {

class Scheduler {
 public:
  static constexpr std::size_t max_fibers = 4;

  struct Task {
    std::function<void()> body;
    /// If given, the fiber may die at a point: this is called, and its body is never resumed.
    std::function<void()> on_death = {};
  };

  using Watcher = std::function<void(std::string_view point)>;

  /// The watcher is called at each point, and must pass none itself.
  explicit Scheduler(Watcher watcher = {});

  /// Returns when each task has ended or died. Throws what a task has thrown, or that they hang.
  void run(std::span<const Task> tasks, std::uint64_t seed);
  /// Points passed since this object was made.
  [[nodiscard]] std::uint64_t points() const { return points_; }

 private:
  /// The C++ runtime's list of exceptions in flight, which it keeps for each thread.
  using ExceptionState = std::array<void*, 2>;

  struct Fiber {
    ucontext_t context{};
    ExceptionState exceptions{};
    std::vector<std::byte> stack;
    const Task* task = nullptr;
    std::int64_t priority = 0;
    std::uint64_t points_to_live = 0;  ///< 0 is for ever.
  };

  static void enter();
  static void at_point(const char* name);

  void start(Fiber& fiber, const Task& task);
  void choose_strategy();
  bool switches_at(std::string_view point);
  Fiber& choose(bool switching);
  void leave();
  void switch_to(Fiber& next);
  std::uint64_t below(std::uint64_t bound) { return random_() % bound; }

  Watcher watcher_;
  std::array<Fiber, max_fibers> fibers_;
  Fiber caller_;
  Fiber* current_ = &caller_;
  std::vector<Fiber*> runnable_;
  std::exception_ptr failure_;

  std::minstd_rand random_;
  std::uint64_t points_ = 0;
  std::uint64_t step_ = 0;
  /// Whether the fiber of highest priority runs, rather than a random one.
  bool by_priority_ = false;
  /// One point in this many brings a switch: to a random fiber, or by a fall to lowest priority.
  std::uint64_t switch_odds_ = 1;
  /// If not 0, picks a few names of points, at which switches are far more likely.
  std::uint64_t favour_ = 0;
  std::int64_t lowest_priority_ = 0;
};

}  // namespace shmtree::testing
