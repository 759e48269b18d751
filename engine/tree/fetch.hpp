// Copying one key's value as its leaf stores it.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/tree/fetched.hpp"
#include "engine/tree/search.hpp"

namespace shmtree::detail {

/// Returns a copy of the value of the key that has led to `spot`, or none if that is not present.
template <class Block = WordPair>
[[gnu::always_inline]] inline StoredValue copy_if_present(const NodeView& leaf, Spot spot,
                                                          Fetched& fetched) {
  const StoredValue value = leaf.stored_at(spot);
  return value.exists() && leaf.is_present(value) ? fetched.copy<Block>(value)
                                                  : StoredValue::none();
}

/// The end of a first attempt, at the leaf where find_head() has given `found`.
template <class Kernel, class Store>
[[gnu::always_inline]] inline bool try_fetch_at(const OptimisticNode<Store>& at,
                                                const NodeView& leaf, const char* found,
                                                const Probe& key, Fetched& fetched,
                                                StoredValue& copy) {
  Spot spot;
  if (!find_in_leaf(leaf, found, key, spot)) [[unlikely]]
    return false;
  copy = copy_if_present<typename Kernel::Block>(leaf, spot, fetched);
  return at.still_valid();
}

/// A read's first attempt, in a store that maps everything. It sets `copy` as copy_if_present()
/// does, unless anything is in its way. The fewer instructions lie between one call's last cache
/// miss and the next call's first, the more of the two the processor overlaps.
template <class Kernel, class Store>
[[gnu::always_inline]] inline bool try_fetch(const Store& store, const Attachment& index,
                                             std::string_view key, Fetched& fetched,
                                             StoredValue& copy) {
  const UnorderedReads validated_below;
  const Probe probe(key);
  OptimisticNode<Store> at;
  if (!drop_to_leaf<Kernel>(store, index, probe, at)) [[unlikely]]
    return false;
  const NodeView leaf(at.frame.data(), index.geometry.node_size);
  return try_fetch_at<Kernel>(at, leaf, leaf.find_head<Kernel>(probe), probe, fetched, copy);
}

template <class Store>
[[gnu::noinline]] bool fetch(Worker<Store>& worker, std::string_view key, Fetched& fetched) {
  bool found = false;
  read_node(worker, {key}, [&](const NodeView& leaf, Spot spot) {
    found = copy_if_present(leaf, spot, fetched).exists();
  });
  return found;
}

}  // namespace shmtree::detail
