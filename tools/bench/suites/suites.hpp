// The parts of the benchmark that can be run by themselves.
#pragma once

#include "suites/contest.hpp"

namespace bench {

struct Suite {
  std::string_view name;
  std::string_view description;  ///< If it starts with "(large)", it runs only when asked for.
  void (*run)(Contest&);
  Names own_workloads = {};  ///< What --workloads can choose, if it has none of workload.hpp.
};

const std::vector<Suite>& all_suites();

struct Plan {
  Shape shape;
  Names workloads;  ///< Of harness/workload.hpp.
};

/// Each round of a plan starts from new databases, and the peers take turns at each workload.
void compare(Contest& contest, const Names& peers, const std::vector<Plan>& plans,
             const Setup& setup = {});

/// One run of one peer, on a new database. Throws WrongAnswer if a check fails.
using Exercise = Readings(const Peer& peer, Scratch& scratch, const Shape& shape);

/// All add to one key until it reaches the count, so that each gets the share that it can win.
Exercise run_counter;
/// Adds with a time to live, for 1,000 callers.
Exercise run_rate_limiter;
/// Zipfian gets, with a put after each miss, in room for about a tenth of the keys.
Exercise run_cache;
/// One process pushes a job and pops it, again and again.
Exercise run_queue;
/// One process pushes a job each millisecond, for another that waits.
Exercise run_wake_ups;
/// The instructions of each kind of call, on a fiftieth of the keys.
Exercise count_calls;

/// Holds the scripts, so that each peer and each round performs the same ones.
class Transfers {
 public:
  /// The accounts are chosen as shape.keys says: "uniform" or "zipfian".
  Transfers(const Shape& shape, std::uint64_t transfers);
  Readings run(const Peer& peer, Scratch& scratch, double seconds) const;

 private:
  Account accounts_;
  std::vector<std::vector<Transfer>> scripts_;
};

Names capability_names();
void count_capabilities(Contest& contest);
void count_each_call(Contest& contest);
void plant_faults(Contest& contest);
void measure_memory_latency(Contest& contest);
void measure_thinning(Contest& contest);
void measure_growth(Contest& contest);
void measure_views(Contest& contest);
void measure_recovery(Contest& contest);
void measure_snapshot_pauses(Contest& contest);
void measure_restarts(Contest& contest);

}  // namespace bench
