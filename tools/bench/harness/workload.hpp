// The workloads, and the scripts that they give to the workers.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "harness/keys.hpp"
#include "harness/script.hpp"

namespace bench {

class Author;

struct Workload {
  std::string_view name;
  std::string_view description;
  void (*write)(Author& author);
  /// How often it uses each key, or 0 for a mix, which is meant to run until its time is up.
  unsigned passes = 0;

  bool starts_empty = false;
  bool one_process = false;
  bool ascending_only = false;
  /// One call in this many is timed. A prime, so that it keeps step with no peer's batches.
  unsigned sample_period = passes == 0 ? 17 : 101;
};

/// In the order in which they run.
const std::vector<Workload>& all_workloads();

/// A script for each process. They share out `operations`, unless the key set fixes their number.
std::vector<Script> write_scripts(const Workload& workload, const KeySet& keys, unsigned processes,
                                  std::uint64_t operations);

}  // namespace bench
