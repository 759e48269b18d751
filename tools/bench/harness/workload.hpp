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

  bool starts_empty = false;
  bool once_per_key =
      false;  ///< It passes over the key set once, as the database grows or shrinks.
  bool one_process = false;
  bool ascending_only = false;
  /// One call in this many is timed. A prime, so that it keeps step with no peer's batches.
  unsigned sample_period = 17;
};

/// Those that leave a database as it was come first.
const std::vector<Workload>& all_workloads();
const Workload& find_workload(std::string_view name);

/// A script for each process. They share out `operations`, unless the key set fixes their number.
std::vector<Script> write_scripts(const Workload& workload, const KeySet& keys, unsigned processes,
                                  std::uint64_t operations);

}  // namespace bench
