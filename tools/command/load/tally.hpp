// Applying rows to an index, and counting what they did.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <span>

namespace shmtree::command {

struct Tally {
  std::uint64_t rows = 0;
  /// The rows whose key was there, and so was replaced or erased.
  std::uint64_t present = 0;
};

/// Puts the rows in order, or erases their keys. After an error, some more rows than the tally says
/// may have been put.
void apply(Index& index, std::span<const EntryView> rows, bool erase, Tally& tally);

}  // namespace shmtree::command
