// The optimistic way down: the paper's coupling, by versions, so that it writes no shared memory.
#pragma once

#include <utility>

#include "engine/attachment/retries.hpp"
#include "engine/node/rank_kernels.hpp"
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

/// Asks for a whole node of the usual size. That takes far less time than to wait for its hints,
/// then for its slots, and then for a record.
[[gnu::always_inline]] inline void prefetch_node(const char* page) {
  constexpr std::size_t line_size = 64;
#pragma GCC unroll 64
  for (std::size_t at = 0; at < 4096; at += line_size) __builtin_prefetch(page + at);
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

/// For the keys that find_head() leaves open, of which it may have found the head. It takes a view
/// in pieces, so that its callers can keep theirs in registers.
[[gnu::noinline]] inline Step step_by_whole_key(const char* page, std::uint32_t node_size,
                                                std::size_t prefix_size, const char* found,
                                                const Probe& key) {
  const NodeView node(page, node_size, prefix_size);
  const Spot near = found != nullptr ? Spot{node.index_of(found), true} : node.approach(key);
  return node.step_from(node.arrive(key, near), key, Level::leaf);
}

/// No page, unless the way is straight down.
template <class Kernel>
[[gnu::always_inline]] inline Page child_for(const NodeView& branch, const Probe& key) {
  const char* const found = branch.find_head<Kernel>(key);
  if (found != nullptr) [[likely]] {
    const Slot slot = NodeView::slot_at(found);
    if (branch.is_above(slot, key)) [[likely]]
      return branch.child(slot);
  }
  const Step step =
      step_by_whole_key(branch.page(), branch.size(), branch.prefix().size(), found, key);
  return step.way == Step::Way::down ? step.next : Page::none;
}

/// Sets the key's spot, unless it belongs in another leaf. `found` is what find_head() has given.
[[gnu::always_inline]] inline bool find_in_leaf(const NodeView& leaf, const char* found,
                                                const Probe& key, Spot& spot) {
  if (!leaf.is_leaf()) [[unlikely]]
    return false;  // The tree is damaged, and the long way down will say how.
  if (found != nullptr) [[likely]] {
    const Slot slot = NodeView::slot_at(found);
    spot = {leaf.index_of(found), true};
    if (leaf.is_match(slot, key)) return true;
    spot.exact = false;
    if (leaf.is_above(slot, key)) return true;
  }
  const Step step = step_by_whole_key(leaf.page(), leaf.size(), leaf.prefix().size(), found, key);
  spot = step.spot;
  return step.way == Step::Way::here;
}

/// The common case of an optimistic descent, as a loop small enough to stay in registers: straight
/// down from the root for as long as nothing is in the way. Returns whether it has reached a leaf,
/// and leaves `at` where it stopped.
template <class Kernel, class Store>
[[gnu::always_inline]] inline bool drop_to_leaf(const Store& store, const Attachment& index,
                                                const Probe& key, OptimisticNode<Store>& at) {
  const std::uint32_t node_size = index.geometry.node_size;
  at.frame = store.pin(Page::root);
  at.version = at.frame.control().version();
  if (at.version.changing()) [[unlikely]]
    return false;
  const unsigned top = number(NodeView(at.frame.data(), node_size).level());
  for (unsigned level = top; level != 0; --level) {
    const Page child = child_for<Kernel>({at.frame.data(), node_size}, key);
    if (!index.is_known(child)) [[unlikely]]
      return false;
    const auto next = store.pin(child);
    // The root's children are few enough to stay in the cache.
    if (level != top) prefetch_node(next.data());
    const Version version = next.control().version();
    if (!at.still_valid()) [[unlikely]]
      return false;
    if (version.changing()) [[unlikely]]
      return false;
    at.frame = next;
    at.version = version;
  }
  return true;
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
      prefetch_node(next.data());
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
      const auto drop = []<class Kernel>(Kernel /*kernel*/, const Worker<Store>* self,
                                         const Probe* key, OptimisticNode<Store>* result) {
        OptimisticNode<Store> node;
        const bool at_leaf = drop_to_leaf<Kernel>(self->store, self->index, *key, node);
        result->frame = node.frame;
        result->version = node.version;
        if (!at_leaf) return false;
        const Step step = self->node(node.frame).template step<Kernel>(*key, Level::leaf);
        result->spot = step.spot;
        return step.way == Step::Way::here;
      };
      if (with_best_kernel(drop, &worker, &goal.key, &at)) [[likely]]
        return true;
      if (!at.version.changing()) return try_descend_from(worker, goal, at);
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
  for (Retries retries(worker.index, worker.deadline);; resumes = at.version.changing()) {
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
    // Behind one change that does not end, the wait has more to say.
    if (!at.version.changing() || !at.still_valid()) retries.lose_at(at.frame.page());
  }
}

/// The same from the root.
template <class Store>
void descend(Worker<Store>& worker, const Goal& goal, OptimisticNode<Store>& at) {
  descend_again(worker, goal, at, false);
}

}  // namespace shmtree::detail
