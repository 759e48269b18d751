// All that one seed of the random workload chooses. Each seed has few things, and much of them, so
// that what is rare over all seeds is common in some.
#pragma once

#include <cstdint>
#include <string>

#include "tools/command/stress/supervisor.hpp"

namespace shmtree::command {

struct Scenario {
  explicit Scenario(std::uint64_t seed);

  /// One line.
  [[nodiscard]] std::string describe() const;

  Workload workload;
  Faults faults;
  bool is_in_file = false;
  std::uint64_t rounds = 0;        ///< Of work, each followed by a restart.
  std::uint64_t round_length = 0;  ///< In writes and KiB.
};

}  // namespace shmtree::command
