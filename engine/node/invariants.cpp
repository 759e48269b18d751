#include "engine/node/invariants.hpp"

#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace shmtree::detail {
namespace {

std::string_view fault_in_entry(const NodeView& node, std::uint32_t index,
                                const Geometry& geometry) {
  const Slot slot = node.slot(index);
  const StoredValue value = node.value(slot);
  if (slot.infinite() != (!node.is_leaf() && node.is_last() && index == node.count() - 1)) {
    return "only the last slot of a level's last branch is infinite, and it must be";
  }
  const std::size_t key_size = node.prefix().size() + slot.suffix_size();
  if (!slot.infinite() && (key_size == 0 || key_size > geometry.max_key)) {
    return "a key's size must be within the limits";
  }
  if (slot.suffix_size() < head_size && !slot.infinite() &&
      std::uint32_t{slot.head() << (8 * slot.suffix_size())} != 0) {
    return "a short key's head must be padded with zeros";
  }
  if (!node.is_leaf() && (slot.deleted() || value.flags != 0 || value.bytes.size() != child_size)) {
    return "a branch's entry must be a live page number";
  }
  if (value.expires() && value.bytes.size() < sizeof(WallTime)) {
    return "a value that expires must end in its time";
  }
  if (value.large() &&
      (value.payload().size() < sizeof(LargeValue) ||
       value.as_large().size <= value.tail().size() || value.as_large().size > max_value_size)) {
    return "a large value's size must be within the limits";
  }
  return {};
}

std::string_view fault_in_records(const NodeView& node, const Geometry& geometry) {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> records;
  std::uint32_t live = 0;
  std::uint32_t used = 0;
  std::uint32_t timed = 0;
  for (std::uint32_t i = 0; i < node.count(); ++i) {
    const Slot slot = node.slot(i);
    records.emplace_back(slot.offset(), node.record_size(slot));
    timed += !slot.deleted() && slot.expires() ? 1 : 0;
    live += slot.deleted() ? 0 : 1;
    used += slot.deleted() ? 0 : sizeof(Slot) + node.record_size(slot);
  }
  records.emplace_back(node.size() - node.leaf_fence().size(), 0);
  std::ranges::sort(records);
  std::uint32_t free_from = node.heap();
  for (const auto& [offset, size] : records) {
    if (offset < free_from || offset + size > node.size() - node.leaf_fence().size()) {
      return "records must lie in the heap and not overlap";
    }
    free_from = offset + size;
  }
  if (live != node.live()) return "the live count must match the slots";
  if (timed != node.timed() && geometry.has_format_3) {
    return "the count of entries that expire must match the slots";
  }
  if (used != node.used()) return "the used bytes must match the slots";
  return {};
}

std::string_view fault_in_order(const NodeView& node) {
  std::array<KeyBuffer, 2> keys;
  for (std::uint32_t i = 0; i < node.count() && !node.slot(i).infinite(); ++i) {
    const std::string_view key = node.key(node.slot(i), keys[i % 2]);
    if (!precedes(keys[(i + 1) % 2].view(), key)) return "keys must be in strict order";
    if (node.is_leaf() && !node.is_last() && precedes(node.leaf_fence(), key)) {
      return "no key may be above the fence";
    }
  }
  const std::uint32_t stride = hint_stride(node.count());
  for (std::uint32_t i = 0; i < hint_count; ++i) {
    const std::uint32_t end = (i + 1) * stride;
    if (node.hint(i) != (end <= node.count() ? node.slot(end - 1).head() : no_hint)) {
      return "the hints must match the slots";
    }
  }
  return {};
}

}  // namespace

std::string_view fault_in_header(const NodeView& node, const Geometry& geometry) {
  const auto header = load<NodeHeader>(node.page() + contents_offset);
  if (header.contents != Contents::node) return "a page in the tree must be a live node";
  if (header.level > Level::highest) return "the level must be at most 31";
  if (header.prefix_size > geometry.max_key || header.fence_size > geometry.max_key) {
    return "the prefix and the fence must be no longer than a key";
  }
  if ((header.fence_size != 0) != (node.is_leaf() && !node.is_last())) {
    return "a leaf must have a fence if it has a link, and no other node may";
  }
  if (slots_offset(header.prefix_size) + std::uint64_t{header.count} * sizeof(Slot) > header.heap ||
      header.heap > node.size() - header.fence_size) {
    return "the slots must end before the records begin, within the page";
  }
  if (!node.is_leaf() && header.count == 0) return "a branch must have a child";
  return {};
}

std::string_view fault_in_node(const NodeView& node, const Geometry& geometry) {
  std::string_view fault = fault_in_header(node, geometry);
  for (std::uint32_t i = 0; i < node.count() && fault.empty(); ++i) {
    fault = fault_in_entry(node, i, geometry);
  }
  if (fault.empty()) fault = fault_in_records(node, geometry);
  return fault.empty() ? fault_in_order(node) : fault;
}

}  // namespace shmtree::detail
