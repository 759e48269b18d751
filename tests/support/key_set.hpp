// Keys that are chosen for a node size, so that few of them make a deep tree.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace shmtree::testing {

/// Long keys come in families that differ only in their last byte, and families differ in their
/// first. That defeats both prefixes and short separators.
struct KeySet {
  unsigned node_bits;
  std::vector<std::string> keys;  ///< In order.

  [[nodiscard]] std::size_t node_size() const { return std::size_t{1} << node_bits; }
  [[nodiscard]] int number_of(std::string_view key) const;
  /// The key with that number, or else the first or the last.
  [[nodiscard]] const std::string& nearest(int number) const;
};

/// For 512 bytes. A hundred keys make four or five levels.
const KeySet& keys_for_small_nodes();
/// For 4 KiB. They make three levels, and short keys among them give the leaves slots and hints.
const KeySet& keys_for_default_nodes();

inline constexpr int family_key_count = 128;
/// One of keys_for_small_nodes().
const std::string& family_key(int number);

}  // namespace shmtree::testing
