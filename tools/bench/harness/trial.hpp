// One timed run of one workload, which treats every peer alike.
//
// 1. The database is new, or is brought back to holding just the key set.
// 2. Each worker attaches. In a full database it gets one key in 32, which maps the pages, and the
//    first worker also scans it all, which warms the cache. A new database pays for its growth.
// 3. The workers start together, and check each answer. They stop at the end of their scripts or at
//    the time cap, and the run lasts until the last has committed.
// 4. If they wrote, the whole database is compared with the model.
#pragma once

#include <cstdint>
#include <vector>

#include "harness/clock.hpp"
#include "harness/subject.hpp"
#include "harness/workload.hpp"

namespace bench {

struct Outcome {
  double rate = 0;      ///< Keys a second, over all workers. A short scan counts as one.
  bool capped = false;  ///< Time ran out before the scripts did.
  std::vector<Nanoseconds> read_latencies;
  std::vector<Nanoseconds> write_latencies;
};

/// Holds the scripts, so that each peer and each repeat performs the same ones.
class Trial {
 public:
  Trial(const Workload& workload, const KeySet& keys, unsigned processes, std::uint64_t operations);

  /// Throws WrongAnswer if a check fails.
  Outcome run(Subject& subject, double cap_seconds) const;

 private:
  const Workload& workload_;
  const KeySet& keys_;
  std::vector<Script> scripts_;
};

}  // namespace bench
