// In format 3, what leads a writer from a key to its waiters. See engine/wait/table.hpp.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace shmtree::detail {

/// Only the first records can be listed as waiters. Each has one bit in a word of this many.
inline constexpr std::uint32_t most_listed_waiters = 4096;
inline constexpr std::uint32_t waiters_per_word = 64;

/// A bit for each size, and each first byte, of a key or a prefix that has ever been waited for.
struct Awaited {
  template <std::size_t count>
  struct Bits {
    [[nodiscard]] bool has(std::size_t bit) const {
      return (words[bit / 64] >> bit % 64 & 1U) != 0;
    }
    void add(std::size_t bit) {
      if (!has(bit)) words[bit / 64] |= std::uint64_t{1} << bit % 64;
    }

    std::array<std::atomic<std::uint64_t>, count / 64> words;
  };

  Bits<256> first_bytes;  ///< All of them, for the empty prefix.
  Bits<512> prefix_sizes;
  Bits<512> key_sizes;
};

/// One for each word of waiters, after the records. A waiter has its bit set in one row of each
/// half, chosen by a hash of what it waits for.
struct WaiterRows {
  static constexpr unsigned row_bits = 7;

  std::array<std::array<std::atomic<std::uint64_t>, 1U << row_bits>, 2> halves;
};

static_assert(sizeof(Awaited) == 160 && sizeof(WaiterRows) == 2048);

}  // namespace shmtree::detail
