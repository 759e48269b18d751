// Trees that are one call away from each structure change. They are found by watching the counters
// during a random walk, so they do not depend on where the engine chooses to split or merge.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "tests/support/key_set.hpp"
#include "tests/support/operation.hpp"
#include "tests/support/small_index.hpp"

namespace shmtree::testing {

struct Situation {
  std::string_view change;
  const KeySet* key_set;
  Image image;
  EntryMap entries;
  Operation trigger;
};

/// That many situations for each kind of change. With nodes of the default size, those kinds are
/// left out that need four levels or seldom come, and the trigger's leaf always has a hint.
std::vector<Situation> find_situations(std::uint64_t seed, int per_change,
                                       const KeySet& key_set = keys_for_small_nodes());

/// What a call did to a tree.
struct Effect {
  Counters counters;  ///< By how much each rose.
  int growth;         ///< In levels.
  bool emptied_leaf;
  bool leaf_had_hint;
};

/// Performs an operation on one key, and reports the effect.
Effect effect_of(Index& index, const Operation& operation);
/// Whether that is the change which Situation::change names.
bool is_change(std::string_view change, const Effect& effect);

}  // namespace shmtree::testing
