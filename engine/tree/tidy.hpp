// Seeing to a leaf that erases may have left empty or sparse.
#pragma once
#include <cstdint>

#include "engine/tree/backlog.hpp"
#include "engine/tree/consolidate.hpp"

namespace shmtree::detail {

/// Call it before the change that makes the task real.
template <class Store>
[[gnu::always_inline]] inline void schedule_tidying(Worker<Store>& worker,
                                                    const WriteLock<Store>& leaf) {
  before_leaving_work(worker);
  worker.record.push_tidy(leaf.page(), leaf.control().version());
}

inline constexpr std::uint32_t shortest_long_run = 512;

/// A pop or a ceiling has to step over a run of deleted slots, and a clean-up has to copy the live
/// ones. They cost about the same in all if a run may grow to some multiple of the square root.
inline bool has_long_deleted_run(const NodeView& leaf) {
  std::uint64_t run = 0;
  for (std::uint32_t i = 0; i < leaf.count(); ++i) {
    run = leaf.slot(i).deleted() ? run + 1 : 0;
    if (run >= shortest_long_run && run * run >= 16 * std::uint64_t{leaf.live()}) return true;
  }
  return false;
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
    if (has_long_deleted_run(node)) rebuild(worker, leaf);
  }
  task.kind.set(TaskKind::collapse);
  return {};
}

}  // namespace shmtree::detail
