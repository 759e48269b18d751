// What the threads of one schedule are to do: a few calls each, crowded around one structure
// change.
#pragma once

#include <cstdint>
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

/// Two to four parts. The first begins with the situation's trigger. At most one is read-only. At
/// most one is impatient, and then none is mortal.
std::vector<Part> write_plot(const Situation& situation, std::mt19937_64& random);

}  // namespace shmtree::testing
