// Laying any number of entries out in leaves.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "engine/node/node.hpp"

namespace shmtree::detail {

struct LeafEntry {
  std::string_view key;
  StoredValue value;
};

/// One leaf's share of the entries. It refers to them.
struct LeafPart {
  std::span<const LeafEntry> entries;
  std::size_t prefix_size = 0;
  std::string_view fence;
  std::size_t size = 0;  ///< The bytes that the leaf needs.

  void build(char* page, std::uint32_t node_size, Page link) const;
};

enum class Fill : std::uint8_t {
  even,  ///< More keys may come anywhere, so each leaf is left some room.
  full,  ///< They will come at the end.
};

/// The entries are in order, and there is at least one. The last part gets `fence`.
std::vector<LeafPart> pack_leaves(std::span<const LeafEntry> entries, std::string_view fence,
                                  std::uint32_t node_size, Fill fill);

}  // namespace shmtree::detail
