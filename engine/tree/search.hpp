// Finding a node to read or to change, by the way down that the handle has chosen. The optimistic
// way latches no node but the one that is wanted, so it never queues behind a stranger.
#pragma once

#include <optional>
#include <utility>

#include "engine/tree/search_latched.hpp"
#include "engine/tree/search_optimistic.hpp"

namespace shmtree::detail {

/// After a few lost races a reader locks its leaf, if it may.
template <class Store>
bool should_lock(const Worker<Store>& worker, const Retries& retries) {
  constexpr unsigned optimistic_tries = 4;
  return retries.count() >= optimistic_tries && !worker.index.options.read_only;
}

/// For a worker that has locked the page which it found at version `seen`. By now the page may be
/// anything, but a latch word is a latch word in every page. Returns the spot, if it is still the
/// node wanted.
template <class Store>
[[gnu::noinline]] std::optional<Spot> confirm_node(Worker<Store>& worker, const Goal& goal,
                                                   typename Store::Frame& frame, Version seen) {
  if (!frame.control().version().same_node_as(seen)) {
    // Under its lock a node cannot leave the tree, so it is enough to find it there again.
    OptimisticNode<Store> again;
    if (!try_descend(worker, goal, again) || again.frame.page() != frame.page())
      return std::nullopt;
  }
  frame.load();
  worker.validate(frame.page(), worker.node(frame));
  const Step step = worker.node(frame).step(goal.key, goal.level);
  return step.way == Step::Way::here ? std::optional(step.spot) : std::nullopt;
}

/// Calls read(NodeView, Spot) under the ReadLock of the node at `at`. None if that is no longer the
/// node wanted, or if a holder that is not changing it has kept the worker waiting.
template <class Store, class Read>
std::optional<PageVersion> try_read_locked(Worker<Store>& worker, const Goal& goal,
                                           const OptimisticNode<Store>& at, Read& read) {
  ReadLock<Store> lock(worker, at.frame.page(), WhileChanging{at.frame.control()});
  if (!lock.held()) return std::nullopt;
  const std::optional<Spot> spot = confirm_node(worker, goal, lock.frame(), at.version);
  if (!spot) return std::nullopt;
  read(worker.node(lock.frame()), *spot);
  return PageVersion{at.frame.page(), at.frame.control().version()};
}

template <class Store, class Read>
[[gnu::noinline]] PageVersion read_node_latched(Worker<Store>& worker, const Goal& goal,
                                                Read& read) {
  PageVersion seen;
  LatchedSearch(worker, goal).read([&](const typename Store::Frame& frame, Spot spot) {
    read(worker.node(frame), spot);
    seen = {frame.page(), frame.control().version()};
  });
  return seen;
}

/// For a read that has lost a race. It tries again at the same leaf, which is soonest.
template <class Store, class Read>
[[gnu::noinline]] PageVersion read_node_again(Worker<Store>& worker, const Goal& goal, Read& read) {
  OptimisticNode<Store> at;
  descend(worker, goal, at);
  for (Retries retries(worker.index, worker.deadline);; descend_again(worker, goal, at)) {
    {
      const UnorderedReads validated_below;
      read(worker.node(at.frame), at.spot);
    }
    if (at.still_valid()) return {at.frame.page(), at.version};
    retries.lose_at(at.frame.page());
    if (!should_lock(worker, retries)) continue;
    if (const auto seen = try_read_locked(worker, goal, at, read)) return *seen;
  }
}

/// Calls read(NodeView, Spot), perhaps many times and on torn bytes. The last call saw the truth.
template <class Store, class Read>
[[gnu::always_inline]] inline PageVersion read_node(Worker<Store>& worker, const Goal& goal,
                                                    Read read) {
  if (worker.index.descends_by_latches) [[unlikely]]
    return read_node_latched(worker, goal, read);
  {
    const UnorderedReads validated_below;
    OptimisticNode<Store> at;
    if (try_descend(worker, goal, at)) [[likely]] {
      read(worker.node(at.frame), at.spot);
      if (at.still_valid()) [[likely]]
        return {at.frame.page(), at.version};
    }
  }
  return read_node_again(worker, goal, read);
}

template <class Store>
[[gnu::noinline]] Locked<Store> lock_node_latched(Worker<Store>& worker, const Goal& goal) {
  return LatchedSearch(worker, goal).lock();
}

/// Sets `at` to the leaf that the thread locked last, if that is worth trying and is at rest.
template <class Store>
[[gnu::always_inline]] inline bool try_recent_leaf(const Worker<Store>& worker,
                                                   OptimisticNode<Store>& at) {
  const RecentLeaf& recent = worker.record.recent_leaf;
  if (!recent.repeated() || !worker.index.is_known(recent.page())) return false;
  shm::point("recent_leaf.tried");
  at.frame = worker.store.pin(recent.page());
  at.version = at.frame.control().version();
  for (shm::BackOff rivals; at.version.changing(); at.version = at.frame.control().version()) {
    if (!rivals.pause()) return false;
  }
  return at.version.same_node_as(recent.version);
}

/// Sets `at` to the key's leaf and spot, if nothing is in the way. The caller checks `at`.
template <class Kernel, class Store>
[[gnu::always_inline]] inline bool try_find_leaf(const Worker<Store>& worker, const Probe& key,
                                                 OptimisticNode<Store>& at) {
  const UnorderedReads validated_by_the_caller;
  if (try_recent_leaf(worker, at)) {
    const Step step = worker.node(at.frame).template step<Kernel>(key, Level::leaf);
    at.spot = step.spot;
    // No parent has led here. But a leaf's lower boundary never rises, so it has every key from its
    // first slot up to its fence.
    if (step.way == Step::Way::here &&
        (at.spot.index > 0 || at.spot.exact || at.frame.page() == Page::first_leaf)) {
      return true;
    }
  }
  if (!drop_to_leaf<Kernel>(worker.store, worker.index, key, at)) [[unlikely]]
    return false;
  const NodeView leaf = worker.node(at.frame);
  return find_in_leaf(leaf, leaf.find_head<Kernel>(key), key, at.spot);
}

/// Returns work(WriteLock&, Spot), or false unless the key's leaf can be locked at once.
/// For a store that maps everything.
template <class Kernel, class Store, class Work>
[[gnu::always_inline]] inline bool try_at_leaf(Worker<Store>& worker, std::string_view key,
                                               Work work) {
  const Probe probe(key);
  OptimisticNode<Store> at;
  if (!try_find_leaf<Kernel>(worker, probe, at)) [[unlikely]]
    return false;
  WriteLock<Store> lock(worker, at.frame, std::try_to_lock);
  if (!lock.held() || lock.control().version() != at.version) [[unlikely]]
    return false;
  worker.record.recent_leaf.note(at.frame.page(), at.version);
  return work(lock, at.spot);
}

/// For a node that has changed between the search and the lock. It may take another in its place.
template <class Store>
[[gnu::noinline]] void confirm_or_lock_again(Worker<Store>& worker, const Goal& goal,
                                             Locked<Store>& locked, Version seen) {
  for (Retries retries(worker.index, worker.deadline);;) {
    if (const std::optional<Spot> spot = confirm_node(worker, goal, locked.lock.frame(), seen)) {
      locked.spot = *spot;
      return;
    }
    retries.lose_at(locked.lock.page());
    locked.lock.release();
    OptimisticNode<Store> at;
    descend(worker, goal, at);
    seen = at.version;
    locked.lock = WriteLock<Store>(worker, std::move(at.frame));
  }
}

template <class Store>
[[gnu::noinline]] Locked<Store> lock_node_optimistically(Worker<Store>& worker, const Goal& goal) {
  const bool remembers = Store::maps_everything && goal.level == Level::leaf && goal.low == nullptr;
  RecentLeaf& recent = worker.record.recent_leaf;
  OptimisticNode<Store> at;
  bool is_found = false;
  if constexpr (Store::maps_everything) {
    const auto find = [&]<class Kernel>(Kernel /*kernel*/) {
      return try_find_leaf<Kernel>(worker, goal.key, at) && at.still_valid();
    };
    is_found = remembers && with_best_kernel(find);
  }
  if (!is_found && !try_descend(worker, goal, at)) descend(worker, goal, at);
  Locked<Store> locked(worker, std::move(at.frame), at.spot);
  if (locked.lock.control().version() != at.version) [[unlikely]]
    confirm_or_lock_again(worker, goal, locked, at.version);
  if (remembers) recent.note(locked.lock.page(), locked.lock.control().version());
  return locked;
}

/// Finds the node and takes its WriteLock. The worker must hold no other.
template <class Store>
[[gnu::always_inline]] inline Locked<Store> lock_node(Worker<Store>& worker, const Goal& goal) {
  if (worker.index.descends_by_latches) [[unlikely]]
    return lock_node_latched(worker, goal);
  return lock_node_optimistically(worker, goal);
}

}  // namespace shmtree::detail
