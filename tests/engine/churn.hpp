// Writers that fill and empty a tree together, and scanners that hold it to the writers' ledger.
// Any of them may be killed and started again. A wrong answer throws.
#pragma once

#include <shmtree/shmtree.hpp>

#include <array>
#include <atomic>
#include <cstdint>

namespace shmtree::testing {

inline constexpr int writer_count = 8;
inline constexpr int ledger_key_count = 128 * writer_count;

/// What the one writer of a key knows of it. The value follows from the key and the generation.
struct KeyState {
  std::uint32_t generation : 29;
  bool present : 1;
  bool in_flight : 1;  ///< The write of the next generation may have happened.
  bool next_present : 1;

  bool operator==(const KeyState&) const = default;
};

/// For shared memory. Neighbouring keys have different writers.
struct Ledger {
  std::array<std::atomic<KeyState>, ledger_key_count> keys;
  std::array<std::atomic<std::uint64_t>, writer_count> phases;
  std::atomic<std::uint64_t> scans;
  std::atomic<std::uint64_t> refusals;  ///< Puts for which there was no room.
  std::atomic<bool> stop;
};

/// These two return when the ledger says stop.
void write_keys(Index& index, Ledger& ledger, int writer, std::uint64_t seed);
void scan_keys(const Index& index, Ledger& ledger, std::uint64_t seed);

/// With every writer gone: the index must be sound and agree with the ledger, and must have two
/// nodes once this has erased what is left.
void close_ledger(Index& index, Ledger& ledger);

}  // namespace shmtree::testing
