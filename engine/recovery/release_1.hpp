// The snapshots of release 1.0.0, which it may take of an index of format 1. They count on writers
// to hand over a leaf's entries before changing it, and these writers do not.
#pragma once

#include "engine/tree/allocate.hpp"

namespace shmtree::detail {

/// Makes such a snapshot fail, rather than be of several instants.
inline void spoil_release_1_snapshot(const Attachment& index, std::uint32_t epoch) {
  Epochs& epochs = index.superblock().epochs;
  if (epochs.snapshot_latch.owner() != Owner::nobody) raise_to(epochs.spoiled, epoch);
}

/// Ends the snapshot that a dead thread was taking, and frees what it was given or was giving.
template <class Store>
void end_release_1_snapshot(Worker<Store>& worker) {
  Shared<Page>& chain = worker.record.chains.handed_over;
  if (chain.get() == Chains::fence) return;
  give_back(worker, chain);
  Epochs& epochs = worker.index.superblock().epochs;
  if (epochs.snapshot_latch.owner() != worker.owner) return;
  epochs.watched.store(0);
  Allocator(worker).move(worker.index.allocator().handed_over, {}, chain);
  give_back(worker, chain);
  epochs.snapshot_latch.unlock();
}

}  // namespace shmtree::detail
