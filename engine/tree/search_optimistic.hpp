// The optimistic way down: the paper's coupling, by versions, so that it writes no shared memory.
#pragma once

#include <utility>

#include "engine/tree/goal.hpp"
#include "engine/tree/wait.hpp"

namespace shmtree::detail {

/// A node as it was at one version.
template <class Store>
struct OptimisticNode {
  typename Store::Frame frame;
  Version version;
  Spot spot;

  [[nodiscard]] bool still_valid() const { return frame.control().still_at(version); }
};

/// Asks for the header, the hints, the slots and the newest records together, so that their misses
/// overlap. More than 2 KiB costs more than it saves.
[[gnu::always_inline]] inline void prefetch_node(const char* page, std::uint32_t node_size) {
  constexpr std::size_t line = 64;
  constexpr std::size_t smallest_node = 512;
#pragma GCC unroll 8
  for (std::size_t at = 0; at < smallest_node; at += line) __builtin_prefetch(page + at);
  if (node_size < 2048) return;
#pragma GCC unroll 24
  for (std::size_t at = smallest_node; at < 2048; at += line) __builtin_prefetch(page + at);
}

/// A change in place is over in a moment, unless its writer has been preempted.
[[gnu::always_inline]] inline Version version_at_rest(const PageControl& control) {
  constexpr unsigned max_spins = 32;
  Version version = control.version();
  for (unsigned spins = 0; version.changing() && spins < max_spins && !shm::hooked(); ++spins) {
    shm::relax();
    version = control.version();
  }
  return version;
}

/// The common case of an optimistic descent, as a loop small enough to stay in registers: straight
/// down from the root for as long as nothing is in the way. Returns where it stopped.
template <class Store>
[[gnu::noinline]] void drop_towards_leaf(const Store& store, const Attachment& attachment,
                                         const Probe& key, OptimisticNode<Store>& at) {
  const std::uint32_t node_size = attachment.geometry.node_size;
  auto frame = store.pin(Page::root);
  Version version = frame.control().version();
  Level level = NodeView(frame.data(), node_size).level();
  for (; level != Level::leaf && !version.changing(); level = below(level)) {
    const NodeView node(frame.data(), node_size);
    const Spot spot = node.locate(key);
    const Page child = node.child(spot.index);
    if (!node.covers(spot) || !attachment.is_known(child)) [[unlikely]]
      break;
    const auto next = store.pin(child);
    if (level == Level::lowest_branch) prefetch_node(next.data(), node_size);
    const Version next_version = next.control().version();
    if (!frame.control().still_at(version) || next_version.changing()) [[unlikely]]
      break;
    frame = next;
    version = next_version;
  }
  at.frame = frame;
  at.version = version;
}

/// Goes on optimistically from `at`, by whatever way.
template <class Store>
[[gnu::noinline]] bool try_descend_from(Worker<Store>& worker, const Goal& goal,
                                        OptimisticNode<Store>& at) {
  for (std::uint64_t hops = 0; !at.version.changing(); ++hops) {
    at.frame.load();
    const NodeView node = worker.node(at.frame);
    const Step step = take_step(node, goal);
    at.spot = step.spot;
    if (step.way == Step::Way::here) return true;
    // The first check proves that this is a page number, and the second that it was still in use.
    if (!at.still_valid()) return false;
    worker.index.check_hop(at.frame.page(), step.next, hops);
    if (step.way == Step::Way::left) [[unlikely]]
      worker.record.count(Event::left_link_traversal);
    auto next = worker.store.pin(step.next);
    if (Store::maps_everything && node.level() == Level::lowest_branch) {
      prefetch_node(next.data(), node.size());
    }
    const Version version = version_at_rest(next.control());
    if (!at.still_valid()) return false;
    at.frame = std::move(next);
    at.version = version;
  }
  return false;
}

/// One optimistic descent. On success the caller reads the node and then checks `at`.
template <class Store>
[[gnu::always_inline]] inline bool try_descend(Worker<Store>& worker, const Goal& goal,
                                               OptimisticNode<Store>& at) {
  const UnorderedReads validated_by_the_caller;
  if constexpr (Store::maps_everything) {
    if (goal.level == Level::leaf && goal.low == nullptr) [[likely]] {
      drop_towards_leaf(worker.store, worker.index, goal.key, at);
      if (!at.version.changing()) [[likely]] {
        const NodeView node = worker.node(at.frame);
        at.spot = node.locate(goal.key);
        return node.step_from(at.spot, goal.key, Level::leaf).way == Step::Way::here ||
               try_descend_from(worker, goal, at);
      }
    }
  }
  goal.restart();
  at.frame = worker.store.pin(Page::root);
  at.version = version_at_rest(at.frame.control());
  return try_descend_from(worker, goal, at);
}

/// Goes on from a node that has changed or is changing, until `at` is the node wanted. It waits
/// only for a change that is under way.
template <class Store>
[[gnu::noinline]] void descend_again(Worker<Store>& worker, const Goal& goal,
                                     OptimisticNode<Store>& at, bool resumes = true) {
  const UnorderedReads validated_by_the_caller;
  for (;; resumes = at.version.changing()) {
    if (resumes && at.version.changing()) {
      wait_for_change(worker, at.frame.control(), at.frame.page(), at.version);
    }
    const Version now = resumes ? version_at_rest(at.frame.control()) : Version();
    if (resumes && now.same_node_as(at.version)) {
      at.version = now;
      if (try_descend_from(worker, goal, at)) return;
    } else if (try_descend(worker, goal, at)) {
      return;
    }
  }
}

/// The same from the root.
template <class Store>
void descend(Worker<Store>& worker, const Goal& goal, OptimisticNode<Store>& at) {
  descend_again(worker, goal, at, false);
}

}  // namespace shmtree::detail
