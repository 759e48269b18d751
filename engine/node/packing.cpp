#include "engine/node/packing.hpp"

#include <algorithm>

#include "engine/node/cut.hpp"

namespace shmtree::detail {
namespace {

using Entries = std::span<const LeafEntry>;

std::size_t size_of(Entries entries, std::size_t prefix_size) {
  std::size_t size = 0;
  for (const auto& [key, value] : entries) {
    size += entry_size(key.size(), value.bytes.size(), prefix_size);
  }
  return size;
}

/// Takes entries until the leaf has reached `goal` bytes, or the next would not fit. One always
/// does.
LeafPart first_part(Entries entries, std::string_view last_fence, std::uint32_t node_size,
                    std::size_t goal) {
  LeafPart part{.entries = {}, .prefix_size = entries.front().key.size(), .fence = {}};
  std::size_t bytes = 0;
  for (std::size_t count = 1; count <= entries.size() && part.size < goal; ++count) {
    const Entries taken = entries.first(count);
    const std::size_t prefix_size = common_prefix_size(entries.front().key, taken.back().key);
    bytes = prefix_size == part.prefix_size ? bytes + size_of(taken.last(1), prefix_size)
                                            : size_of(taken, prefix_size);
    const std::string_view fence = count < entries.size()
                                       ? separator_between(taken.back().key, entries[count].key)
                                       : last_fence;
    const std::size_t size = slots_offset(prefix_size) + bytes + fence.size();
    if (size > node_size && count > 1) break;
    part = {taken, prefix_size, fence, size};
  }
  return part;
}

std::vector<LeafPart> pack_up_to(Entries entries, std::string_view fence, std::uint32_t node_size,
                                 std::size_t goal) {
  std::vector<LeafPart> parts;
  for (; !entries.empty(); entries = entries.subspan(parts.back().entries.size())) {
    parts.push_back(first_part(entries, fence, node_size, goal));
  }
  return parts;
}

}  // namespace

void LeafPart::build(char* page, std::uint32_t node_size, Page link) const {
  Node leaf = Node::format(page, node_size, Level::leaf, link,
                           entries.front().key.substr(0, prefix_size), fence);
  for (const auto& [key, value] : entries) leaf.append(key, value);
  leaf.finish();
}

std::vector<LeafPart> pack_leaves(Entries entries, std::string_view fence, std::uint32_t node_size,
                                  Fill fill) {
  std::vector<LeafPart> parts = pack_up_to(entries, fence, node_size, node_size);
  // A leaf that was left almost full would soon have to be built again.
  const std::size_t comfortable = node_size - node_size / 16;
  std::size_t total = 0;
  for (const LeafPart& part : parts) total += part.size;
  if (fill == Fill::full || (parts.size() == 1 && total <= comfortable)) return parts;
  // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a node has at least 512 bytes.
  const std::size_t count = std::max(parts.size(), total / comfortable + 1);
  return pack_up_to(entries, fence, node_size, total / count + prefix_offset / 2);
}

}  // namespace shmtree::detail
