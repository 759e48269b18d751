// A quick, seeded part of what tests/fuzz/segment.cpp does under libFuzzer.
#include <doctest/doctest.h>

#include <random>
#include <vector>

#include "tests/damage/damage.hpp"
#include "tests/support/scratch.hpp"

namespace shmtree::testing {
namespace {

TEST_CASE("a death alone is not taken for damage") {
  for (unsigned image = 0; image < 2000; image += 7) {
    CHECK_FALSE(survive_damage({{std::uint8_t(image), std::uint8_t(image >> 8U)}}));
  }
}

TEST_CASE("a damaged segment gives answers or errors, never a crash or an endless loop") {
  std::mt19937_64 random(seed());
  int reported = 0;
  constexpr int segments = 800;
  for (int i = 0; i < segments; ++i) {
    std::vector<std::uint8_t> recipe(2 + 5 * (1 + random() % 6));
    for (std::uint8_t& byte : recipe) byte = random();
    reported += survive_damage(recipe) ? 1 : 0;
  }
  CHECK(reported > segments / 10);
}

}  // namespace
}  // namespace shmtree::testing
