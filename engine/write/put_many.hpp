// Putting ascending keys, a leaf's worth under one WriteLock.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "engine/write/write.hpp"

namespace shmtree::detail {

/// The first entries, as far as one change can put them at the end of a leaf, as they are. The
/// first is above all its keys.
inline std::span<const EntryView> appendable(const Attachment& index, const Node& leaf,
                                             std::span<const EntryView> entries) {
  const std::string_view prefix = leaf.prefix();
  std::size_t taken = 0;
  std::size_t listed = 0;
  std::string_view previous;
  const auto unfit = std::ranges::find_if(entries, [&, room = leaf.room()](const EntryView& entry) {
    taken += entry_size(entry.key.size(), entry.value.size(), prefix.size());
    listed += entry_size(entry.key.size(), entry.value.size(), 0);
    return taken > room || listed > most_bytes_per_change ||
           !precedes(std::exchange(previous, entry.key), entry.key) ||
           !goes_in_leaf(index, entry.key.size(), entry.value.size(), never);
  });
  return {entries.begin(),
          std::partition_point(entries.begin(), unfit, [&](const EntryView& entry) {
            return entry.key.starts_with(prefix) && leaf.is_within_fence(entry.key);
          })};
}

template <class Store>
void append_entries(Worker<Store>& worker, WriteLock<Store>& lock,
                    std::span<const EntryView> entries) {
  const auto list_writes = [entries] {
    std::vector<Write> writes;
    writes.reserve(entries.size());
    for (const auto& [key, value] : entries) writes.push_back({key, value});
    return writes;
  };
  const std::uint32_t used_before = lock.node().used();
  change_leaf(worker, lock, list_writes, [&] {
    lock.node().append_all(entries);
    lock.save();
  });
  worker.effects.note_written(lock.node().used() - used_before, true);
  worker.record.count(Event::put, entries.size());
}

/// Puts entries for as long as their keys ascend within one leaf, and that has room for them.
template <class Store>
void put_run(Worker<Store>& worker, Batch& batch) {
  Locked<Store> at = lock_node(worker, {batch.entries.front().key});
  const Node leaf = at.lock.node();
  for (Spot spot = at.spot;;) {
    std::span<const EntryView> done;
    if (spot.index == leaf.count() && batch.like.lifetime.expiry == never) {
      done = appendable(worker.index, leaf, batch.entries);
    }
    Outcome outcome;
    if (!done.empty()) {
      append_entries(worker, at.lock, done);
    } else if (write_at<WordPair>(worker, at.lock, spot, batch.next(), outcome) == Lack::nothing) {
      done = batch.entries.first(1);
    } else {
      return;
    }
    batch.pass(outcome, done.size());
    if (batch.entries.empty() || worker.record.has_pending_work()) return;
    const std::string_view next = batch.entries.front().key;
    if (!precedes(done.back().key, next) || !leaf.is_within_fence(next)) return;
    spot = leaf.locate(next);
  }
}

}  // namespace shmtree::detail
