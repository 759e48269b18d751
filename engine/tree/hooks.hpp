// The points at which the layers above meet the tree. The tree calls these and knows nothing of
// what they do; engine/runtime/hooks.hpp defines them.
#pragma once

#include <optional>

#include "engine/tree/worker.hpp"

namespace shmtree::detail {

template <class Store>
class WriteLock;

/// `holder` has kept the worker waiting. Returns whether it was dead, and has been recovered. Of
/// its tasks, those from `tasks_down_to` up are finished too.
template <class Store>
bool on_kept_waiting(Worker<Store>& worker, Owner holder, std::optional<Level> tasks_down_to);

/// The index is about to grow, or to refuse a request for pages. The worker does not hold page
/// zero.
template <class Store>
void before_growth(Worker<Store>& worker);

/// An entry of this node is about to change. On return its change has begun.
template <class Store>
void before_entries_change(Worker<Store>& worker, WriteLock<Store>& node);
/// The entry has changed, and readers cannot see that yet.
template <class Store>
void after_entries_change(Worker<Store>& worker, WriteLock<Store>& node);

/// Entries are about to move to or from this node, and its sibling if one is given.
template <class Store>
void before_entries_move(Worker<Store>& worker, WriteLock<Store>& node,
                         WriteLock<Store>* sibling = nullptr);

}  // namespace shmtree::detail
