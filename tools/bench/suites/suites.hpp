// The parts of the benchmark that can be run by themselves. Each adds to the results.
#pragma once

#include <string_view>
#include <vector>

#include "harness/scratch.hpp"
#include "results.hpp"
#include "settings.hpp"

namespace bench {

using SuiteFunction = void(const Settings& settings, Scratch& scratch, Results& results);

struct Suite {
  std::string_view name;
  std::string_view description;
  SuiteFunction* run;
  bool large = false;  ///< Runs only when asked for.
};

const std::vector<Suite>& all_suites();

SuiteFunction plant_faults;
SuiteFunction measure_memory_latency;
SuiteFunction compare_peers;
SuiteFunction compare_stores;
SuiteFunction compare_at_scale;
SuiteFunction compare_transfers;
SuiteFunction measure_views;
SuiteFunction measure_thinning;
SuiteFunction measure_growth;
SuiteFunction measure_recovery;
SuiteFunction measure_snapshot_pauses;

}  // namespace bench
