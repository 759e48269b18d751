// Trees that are one call away from each structure change. They are found by watching the counters
// during a random walk, so they do not depend on where the engine chooses to split or merge.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/operation.hpp"
#include "tests/support/small_index.hpp"

namespace shmtree::testing {

/// Keys come in families that differ only in their last byte, and families differ in their first.
/// That defeats both prefixes and short separators, so a hundred keys make four or five levels.
inline constexpr int family_size = 4;
inline constexpr int family_key_count = 32 * family_size;
const std::string& family_key(int number);
int family_key_number(std::string_view key);

struct Situation {
  std::string_view change;
  Image image;
  EntryMap entries;
  Operation trigger;
};

/// That many situations for each kind of change.
std::vector<Situation> find_situations(std::uint64_t seed, int per_change);

/// What a call did to a tree.
struct Effect {
  Counters counters;  ///< By how much each rose.
  int growth;         ///< In levels.
  bool emptied_leaf;
};

/// Performs an operation on one key, and reports the effect.
Effect effect_of(Index& index, const Operation& operation);
/// Whether that is the change which Situation::change names.
bool is_change(std::string_view change, const Effect& effect);

}  // namespace shmtree::testing
