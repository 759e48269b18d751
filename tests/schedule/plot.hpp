// What the threads of one schedule are to do: a few calls each, crowded around one structure
// change.
#pragma once

#include <cstdint>
#include <optional>
#include <random>
#include <vector>

#include "tests/support/situation.hpp"

namespace shmtree::testing {

enum class Role : std::uint8_t {
  optimistic,
  latched,
  read_only,
  impatient,  ///< Has a timeout of zero, so it gives up or parks its work at any wait.
};

struct Part {
  Role role;
  bool mortal;
  std::vector<Operation> operations;
};

struct Plot {
  /// Two to four. The first begins with the situation's trigger. At most one is read-only, and at
  /// most one is impatient. None is mortal if any may have to park its work.
  std::vector<Part> parts;
  /// If given, the index is full but for this many pages. Even its reserve may have gone.
  std::optional<int> spare_pages;
  bool reserve_gone = false;
};

Plot write_plot(const Situation& situation, std::mt19937_64& random);

}  // namespace shmtree::testing
