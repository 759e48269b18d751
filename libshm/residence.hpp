// Folds what identifies a file, and the present run of its host, into Segment::residence().
#pragma once

#include <cstdint>
#include <initializer_list>

namespace shm {

/// Never 0. Files store it, so a change here makes those with a dead writer look unclean.
[[nodiscard]] constexpr std::uint64_t fold_residence(std::initializer_list<std::uint64_t> facts) {
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  std::uint64_t folded = 0;
  for (const std::uint64_t fact : facts) {
    folded = (folded ^ fact) * golden_ratio;
    folded ^= folded >> 32U;
  }
  return folded == 0 ? 1 : folded;
}

}  // namespace shm
