// How many entries to read from a leaf in one try. A read-only handle cannot lock a leaf that
// writers keep changing, so it reads less and less, until it fits between two of their writes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>

namespace shmtree::detail {

class ReadLimit {
 public:
  std::size_t for_next_try() {
    constexpr unsigned tries_in_full = 8;  // A handle that may lock has done so by then.
    constexpr std::size_t first_limit = 16;
    const unsigned tried = tries_++;
    if (tried < tries_in_full) return std::numeric_limits<std::size_t>::max();
    return first_limit >> std::min(tried - tries_in_full, 4U);
  }
  void note_success() { tries_ = 0; }

 private:
  unsigned tries_ = 0;
};

}  // namespace shmtree::detail
