// Finding the parts of a sparse file that have no disk space yet.
#pragma once

#include <cstdint>
#include <vector>

#include "libshm/segment.hpp"

namespace shm {

inline constexpr std::uint64_t page_size = 4096;

struct Extent {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
};

/// Every hole within `extent`, which must start at a page and lie within the file. It may also name
/// pages that have their space: those of zeros, and those that another process is filling.
[[nodiscard]] std::vector<Extent> find_holes(const Segment& segment, Extent extent);

}  // namespace shm
