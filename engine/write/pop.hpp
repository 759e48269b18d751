// Erasing the first entry of a window, and returning it.
#pragma once

#include <optional>
#include <string>

#include "engine/tree/edge.hpp"
#include "engine/write/erase.hpp"

namespace shmtree::detail {

/// Copies the entry at `index`, and erases it. `wanted` is as for make_writes().
template <class Store, class Wanted = Always>
[[gnu::always_inline]] inline bool take_entry_at(Worker<Store>& worker, WriteLock<Store>& lock,
                                                 Node& leaf, std::uint32_t index,
                                                 std::string_view key, Entry& entry,
                                                 Wanted wanted = {}) {
  entry = {std::string(key), {}};
  append_value(worker, leaf.value(leaf.slot(index)), entry.value);
  if (!erase_entry(worker, lock, leaf, index, key, wanted)) return false;
  worker.record.count(Event::erase);
  return true;
}

/// The first attempt: the first entry with the prefix, if the leaf that it leads to has that.
template <class Kernel, class Store>
[[gnu::always_inline]] inline bool try_pop_first(Worker<Store>& worker, std::string_view prefix,
                                                 Entry& entry) {
  return try_at_leaf<Kernel>(worker, prefix, [&](WriteLock<Store>& lock, Spot spot) {
    Node leaf = lock.node();
    const std::uint32_t index = leaf.skip_deleted(spot.index, leaf.count());
    if (index == leaf.count() || !leaf.is_present(leaf.slot(index))) return false;
    KeyBuffer buffer;
    const std::string_view key = leaf.key(leaf.slot(index), buffer);
    return key.starts_with(prefix) && take_entry_at(worker, lock, leaf, index, key, entry);
  });
}

template <class Store>
std::optional<Entry> pop(Worker<Store>& worker, const Window& whole) {
  for (EdgeSearch search(worker, whole); search.goes_on();) {
    Slice slice;
    Locked<Store> at = lock_node(worker, search.goal(slice));
    Node leaf = at.lock.node();
    search.window().cut(leaf, at.spot, slice);
    const std::optional<std::uint32_t> index = search.window().first_live(leaf, slice);
    const PageVersion seen{at.lock.page(), at.lock.control().version()};
    if (!index) {
      search.pass(slice, seen);
      continue;
    }
    // Until a consolidation is posted, one leaf comes twice. The change below must not count.
    search.forget(seen);
    // Readers must lose sight of the entry at an instant when it is still the first.
    const auto is_first = [&search] { return search.confirm(); };
    KeyBuffer buffer;
    const std::string_view key = leaf.key(leaf.slot(*index), buffer);
    Entry entry;
    if (take_entry_at(worker, at.lock, leaf, *index, key, entry, is_first)) return entry;
  }
  worker.record.count(Event::erase);
  return std::nullopt;
}

}  // namespace shmtree::detail
