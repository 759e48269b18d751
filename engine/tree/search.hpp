// Finding a node to read or to change: optimistically for a few tries, and then by latches.
#pragma once

#include <utility>

#include "engine/tree/search_latched.hpp"
#include "engine/tree/search_optimistic.hpp"

namespace shmtree::detail {

inline constexpr unsigned optimistic_tries = 4;

struct PageVersion {
  Page page = Page::none;
  Version version;

  bool operator==(const PageVersion&) const = default;
};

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

/// Calls read(NodeView, Spot), perhaps many times and on torn bytes. The last call saw the truth.
template <class Store, class Read>
[[gnu::always_inline]] inline PageVersion read_node(Worker<Store>& worker, const Goal& goal,
                                                    Read read) {
  const Options& options = worker.index.options;
  const unsigned tries = options.descent == Descent::optimistic ? optimistic_tries : 0;
  for (unsigned tried = 0; tried < tries || options.read_only; ++tried) {
    const UnorderedReads validated_below;
    OptimisticNode<Store> at;
    if (try_descend(worker, goal, at)) [[likely]] {
      read(worker.node(at.frame), at.spot);
      if (at.still_valid()) [[likely]]
        return {at.frame.page(), at.version};
    }
    if (options.read_only) wait_without_latch(worker, at);
  }
  return read_node_latched(worker, goal, read);
}

template <class Store>
[[gnu::noinline]] Locked<Store> lock_node_latched(Worker<Store>& worker, const Goal& goal) {
  return LatchedSearch(worker, goal).lock();
}

/// Finds the node and takes its WriteLock. The worker must hold no other.
template <class Store>
[[gnu::always_inline]] inline Locked<Store> lock_node(Worker<Store>& worker, const Goal& goal) {
  const unsigned tries = worker.index.options.descent == Descent::optimistic ? optimistic_tries : 0;
  for (unsigned tried = 0; tried < tries; ++tried) {
    OptimisticNode<Store> at;
    if (!try_descend(worker, goal, at)) [[unlikely]]
      continue;
    // By now the page may be anything, but a latch word is a latch word in every page.
    WriteLock<Store> lock(worker, std::move(at.frame));
    const Version now = lock.control().version();
    if (now == at.version) [[likely]]
      return {std::move(lock), at.spot};
    if (!now.same_node_as(at.version)) continue;
    const Step step = lock.load().step(goal.key, goal.level);
    if (step.way == Step::Way::here) return {std::move(lock), step.spot};
  }
  return lock_node_latched(worker, goal);
}

}  // namespace shmtree::detail
