// Instructions per call, which do not vary with the machine's noise.
#include "peers/library.hpp"
#include "suites/contest.hpp"
#include "suites/suites.hpp"

namespace bench {

void compare_instructions(const Settings& settings, Scratch& scratch, Results& results) {
  Contest contest("instructions", settings, results,
                  {"shmtree", old_release, without_log, without_caches});
  const Records records({"random", settings.count, 8, 1});
  contest.take_turns(records.shape, 1, [&](const std::string& peer) {
    Measurements counts =
        count_instructions(find_client_peer(peer), Library::of(peer), scratch.new_site(), records);
    std::erase_if(counts, [&](const Measurement& count) {
      return contest.workloads({count.workload}).empty();
    });
    return counts;
  });
}

}  // namespace bench
