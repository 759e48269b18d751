// Runs plans on one small index, each under its own schedule, and checks what comes of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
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
  // Schedules in which a thread died, and besides:
  std::uint64_t deaths_with_timeout = 0;      ///< A call timed out.
  std::uint64_t deaths_with_full_index = 0;   ///< A put found no room.
  std::uint64_t deaths_with_parked_work = 0;  ///< A call left its work parked.
  Counters counters;
};

/// The engine takes each handle for a thread of its own, so a fiber only needs one to itself. What
/// a dead fiber had on the heap is never freed: use a Simulation in a process that ends soon.
class Simulation {
 public:
  /// The situations must all have one node size.
  explicit Simulation(const std::vector<Situation>& situations);

  /// Throws, with the history, if anything is wrong.
  void run(std::uint64_t seed);
  [[nodiscard]] Coverage coverage() const;

 private:
  /// What has gone wrong in one schedule.
  struct Troubles {
    bool death = false;
    bool timeout = false;
    bool full_index = false;
    bool parked_work = false;
  };

  Index& client_for(const Plan& plan, std::size_t thread);
  void run_threads(const Plan& plan, std::mt19937_64& random);
  void run_thread(Index& index, const ThreadPlan& plan, int thread);
  void kill(Index& client, int thread);
  void check_meanwhile();
  void recover_without_room(const Plan& plan);
  void count_troubles();
  void clean_up();

  const std::vector<Situation>& situations_;
  std::vector<Model> models_;
  SmallIndex small_;
  std::vector<Index> clients_;
  Troubles troubles_;
  bool cramped_ = false;
  Scheduler scheduler_;
  History history_;
  int clock_ = 0;
  Coverage coverage_;
};

}  // namespace shmtree::testing
