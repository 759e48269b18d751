// The commonest read, by the shortest way: a get of a plain value, in a store that maps everything,
// with nothing in the way. Anything else is left to the general code, which this only repeats. The
// fewer instructions lie between one call's last cache miss and the next call's first, the more of
// the two the processor overlaps.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "engine/tree/fetched.hpp"
#include "engine/tree/search.hpp"

namespace shmtree::detail {

/// In place of a value's size: a lookup that has to be made the long way.
inline constexpr std::size_t undecided = missing - 1;

/// For the keys that find_head() leaves open. It copies as copy_from_leaf() does.
[[gnu::noinline]] inline std::size_t copy_by_whole_key(const char* page, std::uint32_t node_size,
                                                       const Probe& key, Fetched& fetched) {
  const NodeView leaf(page, node_size);
  const Step step = leaf.step(key, Level::leaf);
  if (step.way != Step::Way::here) return undecided;
  if (!leaf.holds(step.spot)) return missing;
  const StoredValue value = leaf.value(leaf.slot(step.spot.index));
  if (value.large() || value.age() != 0) return undecided;
  fetched.copy(value);
  return value.payload().size();
}

/// Returns the size of the key's value, which is then at the start of `fetched`.
[[gnu::always_inline]] inline std::size_t copy_from_leaf(const NodeView& leaf, const char* found,
                                                         const Probe& key, Fetched& fetched) {
  if (found != nullptr) [[likely]] {
    const Slot slot = NodeView::slot_at(found);
    if (leaf.is_plain_match(slot, key)) [[likely]] {
      const StoredValue value = leaf.lasting_value(slot);
      if (value.flags != 0) return undecided;
      fetched.copy_bytes_only(value.bytes);
      return value.bytes.size();
    }
    if (leaf.is_above(slot, key)) return missing;
  }
  return copy_by_whole_key(leaf.page(), leaf.size(), key, fetched);
}

/// Returns the value's size, and copies it if it fits.
template <class Kernel, class Store>
[[gnu::always_inline]] inline std::size_t try_get(const Store& store, const Attachment& index,
                                                  std::string_view key, std::span<char> buffer) {
  const UnorderedReads validated_below;
  const Probe probe(key);
  OptimisticNode<Store> at;
  if (!drop_to_leaf<Kernel>(store, index, probe, at)) [[unlikely]]
    return undecided;
  const NodeView leaf(at.frame.data(), index.geometry.node_size);
  Fetched fetched;
  const std::size_t size = copy_from_leaf(leaf, leaf.find_head<Kernel>(probe), probe, fetched);
  if (!at.still_valid()) [[unlikely]]
    return undecided;
  shm::point("quick.got");
  if (size <= buffer.size()) copy_bytes(buffer.data(), fetched.data(), size);
  return size;
}

}  // namespace shmtree::detail
