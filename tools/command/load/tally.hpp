// Applying rows to an index, and counting what they did.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <optional>

#include "tools/command/arguments.hpp"
#include "tools/command/load/row_batch.hpp"

namespace shmtree::command {

struct Tally {
  std::uint64_t rows = 0;
  /// The rows whose key was there, and so was replaced or erased.
  std::uint64_t present = 0;
};

/// Whether the row has a deadline that has passed. It still replaces what came before it, so it
/// erases its key.
[[nodiscard]] bool has_expired(const formats::Row& row);

/// What the options of `load` say is to be done with each row.
struct Treatment {
  explicit Treatment(const Arguments& arguments);

  /// None if the row erases its key.
  [[nodiscard]] std::optional<Ttl> ttl_for(const formats::Row& row) const;

  bool erase;
  Ttl ttl;  ///< For the rows that have no deadline of their own.
};

/// Puts the rows in order, or erases their keys. After an error, some more rows than the tally says
/// may have been put.
void apply(Index& index, const UnpackedRows& rows, const Treatment& treatment, Tally& tally);

}  // namespace shmtree::command
