#pragma once

#include <doctest/doctest.h>

#include "tests/support/scratch.hpp"

namespace shmtree::testing {

/// Runs the rest of the test case once for each place.
[[nodiscard]] inline Place each_place() {
  Place place = Place::shared_memory;
  SUBCASE("in shared memory") { place = Place::shared_memory; }
  SUBCASE("in a file") { place = Place::file; }
  return place;
}

}  // namespace shmtree::testing
