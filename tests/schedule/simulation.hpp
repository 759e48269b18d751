// Runs plans on one small index, each under its own schedule, and checks what comes of them.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "tests/schedule/history.hpp"
#include "tests/schedule/plan.hpp"
#include "tests/schedule/scheduler.hpp"

namespace shmtree::testing {

struct Coverage {
  std::uint64_t schedules = 0;
  std::uint64_t points = 0;
  std::uint64_t calls = 0;
  std::uint64_t refusals = 0;
  std::uint64_t deaths = 0;
  Counters counters;
};

/// The engine takes each handle for a thread of its own, so a fiber only needs one to itself. What
/// a dead fiber had on the heap is never freed: use a Simulation in a process that ends soon.
class Simulation {
 public:
  explicit Simulation(const std::vector<Situation>& situations);

  /// Throws, with the history, if anything is wrong.
  void run(std::uint64_t seed);
  [[nodiscard]] Coverage coverage() const;

 private:
  Index& client_for(const Plan& plan, std::size_t thread);
  void run_threads(const Plan& plan, std::mt19937_64& random);
  void run_thread(Index& index, const ThreadPlan& script, int thread);
  void kill(Index& client, int thread);
  void check_meanwhile();
  void clean_up();

  const std::vector<Situation>& situations_;
  std::vector<Model> models_;
  SmallIndex small_;
  std::vector<Index> clients_;
  bool dead_ = false;
  bool cramped_ = false;
  Scheduler scheduler_;
  History history_;
  int clock_ = 0;
  Coverage coverage_;
};

}  // namespace shmtree::testing
