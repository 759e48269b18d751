// One timed run of one workload, which treats every peer alike.
//
// 1. The database is new, or is brought back to holding just the key set.
// 2. Each worker attaches, and audits it. That maps the pages and warms the cache, with no lookup
//    that a peer could remember. A new database pays for its growth.
// 3. The workers start together, and check each answer. They stop at the end of their scripts or at
//    the time cap, and the run lasts until the last has committed.
// 4. If they wrote, the database is audited again.
#pragma once

#include "harness/clock.hpp"
#include "harness/subject.hpp"
#include "harness/workload.hpp"

namespace bench {

struct Outcome {
  std::uint64_t operations = 0;  ///< Keys, over all workers. A short scan counts as one.
  double seconds = 0;
  bool capped = false;  ///< Time ran out before the scripts did.
  std::vector<Nanoseconds> read_latencies;
  std::vector<Nanoseconds> write_latencies;
};

/// With a process for each script. Throws WrongAnswer if a check fails.
Outcome run_trial(Subject& subject, const Workload& workload, const std::vector<Script>& scripts,
                  double cap_seconds);

}  // namespace bench
