#include "suites/suites.hpp"

namespace bench {

const std::vector<Suite>& all_suites() {
  static const std::vector<Suite> suites = {
      {"faults", "shows that the checks catch a peer that gives wrong answers", plant_faults},
      {"memory", "the machine's latency for a random read", measure_memory_latency},
      {"main", "each workload on random keys; insert, get and scan on the others", compare_peers},
      {"thinning", "nodes in use after erasing 9 keys in 10", measure_thinning},
      {"stores", "the file stores beside shared memory", compare_stores},
      {"transfers", "transactions on two of --count accounts, uniform and Zipfian",
       compare_transfers},
      {"views", "what an open view costs in updates, scans, time to open and pages", measure_views},
      {"scale", "(large) get and insert at 10 times --count", compare_at_scale, true},
      {"growth", "(large) memory during a load of 100 times --count", measure_growth, true},
      {"recovery", "(large) the wait for a killed latch holder, at up to 10 times --count",
       measure_recovery, true},
      {"snapshot", "(large) pauses during a snapshot of 10 times --count", measure_snapshot_pauses,
       true},
  };
  return suites;
}

}  // namespace bench
