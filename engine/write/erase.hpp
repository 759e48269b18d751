// Erasing entries in place in a locked leaf: the paper's Delete. It sets their delete bits, and
// leaves a task if the leaf then needs tidying.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "engine/tree/search.hpp"
#include "engine/tree/window.hpp"
#include "engine/write/change.hpp"
#include "engine/write/plan.hpp"

namespace shmtree::detail {

/// Only the last of them may be large, since a worker can have only one on its way out. The last
/// two arguments are as for make_writes().
template <class Store, class Indexes, class ListWrites, class Wanted = Always>
[[gnu::always_inline]] inline bool erase_entries(Worker<Store>& worker, WriteLock<Store>& lock,
                                                 Node& leaf, const Indexes& indexes,
                                                 ListWrites list_writes, Wanted wanted = {}) {
  Tally after(leaf);
  for (const std::uint32_t index : indexes) after.drop(leaf, leaf.slot(index));
  const bool is_untidy = needs_tidying(worker, leaf, after, indexes.size());
  const auto erase = [&]() __attribute__((always_inline)) {
    if (is_untidy) [[unlikely]]
      schedule_tidying(worker, lock);
    // Before any of them goes, since it may refuse.
    note_outgoing(worker, leaf.value(leaf.slot(indexes.back())));
    for (const std::uint32_t index : indexes) leaf.erase(index);
    lock.save();
  };
  return change_leaf(worker, lock, list_writes, erase, wanted);
}

/// The entry at `index`, whose key this is.
template <class Store, class Wanted = Always>
[[gnu::always_inline]] inline bool erase_entry(Worker<Store>& worker, WriteLock<Store>& lock,
                                               Node& leaf, std::uint32_t index,
                                               std::string_view key, Wanted wanted = {}) {
  return erase_entries(
      worker, lock, leaf, std::array{index}, [key] { return std::array{Write{key}}; }, wanted);
}

struct Erased {
  std::uint32_t count = 0;
  std::optional<std::uint32_t> stopped_after;  ///< If there may be more.
};

/// Erases those from `begin` up to `end` for which chosen(Slot) holds, as far as one change can.
template <class Store, class Chosen>
Erased erase_chosen(Worker<Store>& worker, WriteLock<Store>& lock, Node& leaf, std::uint32_t begin,
                    std::uint32_t end, Chosen chosen) {
  Erased erased;
  std::vector<std::uint32_t> indexes;
  std::size_t bytes = 0;
  for (std::uint32_t i = begin; i < end && !erased.stopped_after; ++i) {
    const Slot slot = leaf.slot(i);
    if (slot.deleted() || !chosen(slot)) continue;
    if (indexes.empty()) indexes.reserve(end - i);
    indexes.push_back(i);
    bytes += entry_overhead + leaf.prefix().size() + slot.suffix_size();
    if (leaf.value(slot).large() || bytes >= most_bytes_per_change) erased.stopped_after = i;
  }
  std::string keys;
  const auto list_writes = [&] {
    keys.reserve(bytes);  // So that they never move.
    std::vector<Write> writes;
    writes.reserve(indexes.size());
    KeyBuffer buffer;
    for (const std::uint32_t index : indexes) {
      const std::size_t start = keys.size();
      keys.append(leaf.key(leaf.slot(index), buffer));
      writes.push_back({.key = std::string_view(keys).substr(start),
                        .reaps = leaf.has_expired(leaf.slot(index))});
    }
    return writes;
  };
  if (!indexes.empty()) erase_entries(worker, lock, leaf, indexes, list_writes);
  erased.count = indexes.size();
  return erased;
}

/// Erases the window's keys in its next leaf, or the first of them, and returns how many. The
/// expired ones go too, but are not among those.
template <class Store>
std::uint64_t erase_slice(Worker<Store>& worker, Window& window) {
  Locked<Store> at = lock_node(worker, {window.probe()});
  Node leaf = at.lock.node();
  Slice slice;
  window.cut(leaf, at.spot, slice);
  std::uint64_t expired = 0;
  const Erased erased = erase_chosen(worker, at.lock, leaf, slice.begin, slice.end, [&](Slot slot) {
    expired += leaf.has_expired(slot) ? 1 : 0;
    return true;
  });
  if (erased.stopped_after) leaf.key(leaf.slot(*erased.stopped_after), slice.border);
  worker.record.count(Event::expiration, expired);
  worker.record.count(Event::erase, erased.count - expired);
  window.pass(slice);
  return erased.count - expired;
}

}  // namespace shmtree::detail
