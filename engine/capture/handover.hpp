// A writer's part in a snapshot: before it first changes a leaf that the snapshot has not reached,
// it copies the leaf's entries into a chain of pages for the snapshot to collect.
#pragma once

#include <cstdint>
#include <string>

#include "engine/tree/latches.hpp"
#include "engine/tree/overflow.hpp"

namespace shmtree::detail {

/// A run is the entries of one leaf, in order: its size in bytes (8), and then for each entry the
/// key's size (2), the value's size (4), the key and the value. The leaf must be locked.
template <class Store>
void pack_run(Worker<Store>& worker, const NodeView& leaf, std::string& run) {
  run.assign(sizeof(std::uint64_t), '\0');
  KeyBuffer buffer;
  for (std::uint32_t i = 0; i < leaf.count(); ++i) {
    const Slot slot = leaf.slot(i);
    if (!NodeView::is_present(slot)) continue;
    const std::string_view key = leaf.key(slot, buffer);
    const StoredValue value = leaf.value(slot);
    std::array<char, 6> sizes{};
    store<std::uint16_t>(sizes.data(), key.size());
    store<std::uint32_t>(sizes.data() + 2,
                         value.large ? value.as_large().size : value.bytes.size());
    run.append(sizes.data(), sizes.size()).append(key);
    append_value(worker, value, run);
  }
  store<std::uint64_t>(run.data(), run.size());
}

/// Read it once per change, with every leaf of the change locked: the change is in the snapshot if
/// this is 0. Sequential consistency puts this load after the lock, as it puts the snapshot's store
/// before its first ReadLock, so one of the two threads sees the other.
template <class Store>
std::uint32_t snapshot_epoch(Worker<Store>& worker) {
  return worker.index.superblock().snapshot.epoch.load();
}

template <class Store>
[[gnu::noinline]] void hand_over_now(Worker<Store>& worker, WriteLock<Store>& leaf,
                                     std::uint32_t epoch) {
  SnapshotState& snapshot = worker.index.superblock().snapshot;
  const Owner taker = snapshot.latch.owner();
  const bool under_way = taker != Owner::nobody && !on_kept_waiting(worker, taker, std::nullopt);
  if (under_way && leaf.node().live() > 0 && snapshot.spoiled_epoch.load() != epoch) {
    std::string run;
    pack_run(worker, leaf.node(), run);
    Shared<Page>& chain = worker.record.chains.snapshot;
    if (if_there_is_room([&] { write_chain(worker, chain, run); })) {
      const Page last = end_of_chain(worker, chain.get()).last;
      Allocator allocator(worker);
      if (snapshot_epoch(worker) == epoch) {
        allocator.splice(chain, last, worker.index.allocator().snapshot_chain);
      }
    } else {
      raise_to(snapshot.spoiled_epoch, epoch);  // The write matters more than the snapshot.
    }
    give_back(worker, chain);
  }
  // A death just before this hands the same run over twice, which the snapshot allows for.
  leaf.control().snapshot_epoch.set(epoch);
}

template <class Store>
[[gnu::always_inline]] inline bool is_wanted(const WriteLock<Store>& lock, std::uint32_t epoch) {
  return epoch != 0 && lock.control().snapshot_epoch.get() != epoch && lock.node().is_leaf();
}

/// Before a change that moves entries between nodes.
template <class Store>
void hand_over(Worker<Store>& worker, WriteLock<Store>& lock, std::uint32_t epoch) {
  if (is_wanted(lock, epoch)) hand_over_now(worker, lock, epoch);
}

/// Begins a change to a node's entries. The epoch is read with the node out of readers' sight, so
/// that none of them can miss, after the snapshot's instant, a write that the snapshot has.
template <class Store>
[[gnu::always_inline]] inline void begin_entry_change(Worker<Store>& worker,
                                                      WriteLock<Store>& lock) {
  for (;;) {
    lock.begin_change();
    const std::uint32_t epoch = snapshot_epoch(worker);
    if (!is_wanted(lock, epoch)) [[likely]]
      return;
    lock.end_change();
    hand_over_now(worker, lock, epoch);
  }
}

}  // namespace shmtree::detail
