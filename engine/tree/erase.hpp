// The paper's Delete: set the key's delete bit, and see to the leaf if that leaves it empty.
#pragma once

#include <cstdint>

#include "engine/tree/consolidate.hpp"
#include "engine/tree/insert.hpp"

namespace shmtree::detail {

/// Call it before the change that makes the task real.
template <class Store>
void schedule_tidying(Worker<Store>& worker, const WriteLock<Store>& leaf) {
  worker.record.push_tidy(leaf.page(), leaf.control().version());
}

/// Whether a leaf will need tidying once this entry has gone.
template <class Store>
[[gnu::always_inline]] inline bool leaves_untidy(Worker<Store>& worker, const NodeView& leaf,
                                                 std::uint32_t index) {
  // Looking at the sibling is a cache miss, so a leaf with many keys does so only now and then.
  constexpr std::uint32_t every = 8;
  const std::uint32_t left = leaf.live() - 1;
  if (left == 0) return !leaf.is_last();
  if (left > every && left % every != 0) [[likely]]
    return false;
  return looks_mergeable(worker, leaf,
                         leaf.used() - sizeof(Slot) - leaf.record_size(leaf.slot(index)));
}

/// Within edit_in_place().
template <class Store>
[[gnu::always_inline]] inline void erase_entry(Worker<Store>& worker, WriteLock<Store>& leaf,
                                               std::uint32_t index) {
  Node node = leaf.node();
  if (leaves_untidy(worker, node, index)) [[unlikely]] {
    schedule_tidying(worker, leaf);
  }
  note_outgoing(worker.record, node, index);
  node.erase(index);
}

/// Works on a `tidy` task: consolidates its leaf once, or else turns it into a `collapse` task.
template <class Store>
Obstacle tidy(Worker<Store>& worker, Task& task) {
  WriteLock<Store> leaf(worker, worker.store.pin(task.left.get()));
  const Version version = leaf.control().version();
  // Otherwise another thread has absorbed or refilled the leaf, and it is that thread's concern.
  if (version.same_node_as(task.leaf_version())) {
    task.set_leaf_version(version);
    const Node node = leaf.load();
    // An erase that empties a leaf returns only when a page has been freed, by whomever.
    if (node.deleted()) return {node.link(), Level::leaf};
    if (node.live() == 0 && !node.is_last()) return consolidate(worker, leaf);
    if (merge_if_sparse(worker, leaf)) return {};
  }
  task.kind.set(TaskKind::collapse);
  return {};
}

}  // namespace shmtree::detail
