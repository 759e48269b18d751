// Taking the entries of one instant while writers go on.
//
// The instant is the store of a new epoch. After it, each leaf's entries are taken exactly once and
// before the leaf changes: by this walk, or by the first writer to come (handover.hpp).
#pragma once

#include <string>
#include <string_view>

#include "engine/capture/handover.hpp"
#include "engine/capture/run_sink.hpp"
#include "engine/tree/search.hpp"

namespace shmtree::detail {

/// Moves what writers have handed over into the worker's own chain, which must be empty.
template <class Store>
void collect_handed_over(Worker<Store>& worker) {
  Allocator(worker).splice(worker.index.allocator().snapshot_chain, Page::none,
                           worker.record.chains.snapshot);
}

/// Ends the worker's snapshot, if it has one, and drops what has not been collected.
template <class Store>
void end_capture(Worker<Store>& worker) {
  SnapshotState& snapshot = worker.index.superblock().snapshot;
  if (snapshot.latch.owner() != worker.owner) return;
  snapshot.epoch.store(0);
  give_back(worker, worker.record.chains.snapshot);
  collect_handed_over(worker);
  snapshot.latch.unlock();
}

template <class Store>
void deliver_handed_over(Worker<Store>& worker, const RunSink& sink) {
  if (worker.index.allocator().snapshot_chain.get() == Page::none) return;
  collect_handed_over(worker);
  std::string run;
  for (Page page = worker.record.chains.snapshot.get(); page != Page::none;) {
    run.clear();
    read_chain(worker, page, sizeof(std::uint64_t), run);
    const auto size = load<std::uint64_t>(run.data());
    run.clear();
    page = read_chain(worker, page, size, run);
    sink(std::string_view(run).substr(sizeof size), Arrival::early);
  }
  give_back(worker, worker.record.chains.snapshot);
}

template <class Store>
std::uint32_t begin_capture(Worker<Store>& worker) {
  SnapshotState& snapshot = worker.index.superblock().snapshot;
  while (!snapshot.latch.try_lock(worker.owner)) {
    const Owner taker = snapshot.latch.owner();
    if (taker != Owner::nobody && !on_kept_waiting(worker, taker, std::nullopt)) {
      throw Error(ErrorCode::busy, "process " +
                                       std::to_string(worker.index.record(taker).process_id.get()) +
                                       " is taking a snapshot of " + worker.index.title() +
                                       "; try again when it has finished");
    }
  }
  const std::uint32_t epoch = snapshot.last_epoch.get() + 1;
  snapshot.last_epoch.set(epoch);
  snapshot.epoch.store(epoch);
  return epoch;
}

/// After an exception, repairing the worker's record ends the snapshot.
template <class Store>
void capture(Worker<Store>& worker, const RunSink& sink) {
  const std::uint32_t epoch = begin_capture(worker);
  std::string run;
  KeyBuffer key;
  bool last = false;
  do {
    KeyBuffer fence;
    run.clear();
    const Goal goal{key.view()};
    LatchedSearch(worker, goal).read([&](const typename Store::Frame& frame, Spot /*spot*/) {
      const NodeView leaf = worker.node(frame);
      if (frame.control().snapshot_epoch.get() != epoch) pack_run(worker, leaf, run);
      frame.control().snapshot_epoch.set(epoch);  // Only writers read it, and they are locked out.
      last = leaf.is_last();
      leaf.fence(fence);
    });
    if (run.size() > sizeof(std::uint64_t)) {
      sink(std::string_view(run).substr(sizeof(std::uint64_t)), Arrival::in_turn);
    }
    deliver_handed_over(worker, sink);
    if (worker.index.superblock().snapshot.spoiled_epoch.load() == epoch) {
      throw Error(ErrorCode::full,
                  worker.index.title() +
                      " has no room to keep the entries that writers change during a snapshot; "
                      "erase some keys, or pause the writers");
    }
    key.assign(fence.view());
    key.advance();
  } while (!last);
  end_capture(worker);
}

}  // namespace shmtree::detail
