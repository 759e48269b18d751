// Reading one entry with the whole of its value, which may be large.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/tree/fetch.hpp"
#include "engine/tree/overflow.hpp"
#include "engine/tree/readers.hpp"

namespace shmtree::detail {

/// Copies a large value with no latch held. If the key has the same value afterwards, its pages
/// have not been freed meanwhile, whatever else has happened to the leaf.
template <class Store>
bool try_read_large(Worker<Store>& worker, std::string_view key, StoredValue stored,
                    std::string& value) {
  const LargeValue large = stored.as_large();
  value.clear();
  {
    const UnorderedReads validated_below;
    append_value(worker, stored, value);
  }
  std::atomic_thread_fence(std::memory_order_acquire);  // The copy comes before the check.
  Fetched now;
  if (!fetch(worker, key, now) || !now.large() || now.stored().as_large() != large) {
    return false;
  }
  if (value.size() != large.size) worker.index.throw_corrupt(large.first, "a value is cut short");
  return true;
}

/// Has `reader` read the goal's leaf. If it finds an entry, `value` gets the whole of its value, of
/// any size, and otherwise it may get rubbish.
template <class Store>
PageVersion read_entry(Worker<Store>& worker, const Goal& goal, EntryReader& reader,
                       std::string& value) {
  const auto read = [&reader](const NodeView& leaf, Spot spot) { reader.read(leaf, spot); };
  const auto read_whole = [&](const NodeView& leaf, Spot spot) {
    read(leaf, spot);
    value.clear();
    if (reader.found) append_value(worker, reader.fetched.stored(), value);
  };
  shm::point("entry.wanted");
  for (Retries retries(worker.index, worker.deadline, Retries::of_long_work);;) {
    const PageVersion leaf = read_node(worker, goal, read);
    if (!reader.found) return leaf;
    if (!reader.fetched.large()) {
      reader.fetched.assign_to(value);
      return leaf;
    }
    if (try_read_large(worker, reader.key, reader.fetched.stored(), value)) return leaf;
    retries.lose_at(leaf.page);
    if (!should_lock(worker, retries)) continue;
    OptimisticNode<Store> at;
    descend(worker, goal, at);
    if (const auto locked = try_read_locked(worker, goal, at, read_whole)) return *locked;
  }
}

}  // namespace shmtree::detail
