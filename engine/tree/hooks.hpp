// The points at which the layers above meet the tree. The tree calls these and knows nothing of
// what they do; engine/runtime/hooks.hpp defines them.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "engine/tree/change.hpp"
#include "engine/tree/worker.hpp"

namespace shmtree::detail {

template <class Store>
class WriteLock;

/// `holder` has kept the worker waiting. Returns whether it was dead, and has been recovered. Of
/// its tasks, those from `tasks_down_to` up are finished too.
template <class Store>
bool on_kept_waiting(Worker<Store>& worker, Owner holder, std::optional<Level> tasks_down_to);

/// Takes a step with a task that is not the tree's own.
template <class Store>
void on_foreign_task(Worker<Store>& worker);

// For these two the worker may hold any latch but page zero's.

/// The index is about to grow.
template <class Store>
void before_growth(Worker<Store>& worker);
/// The index cannot grow. Returns whether something has been given up for the room.
template <class Store>
bool on_lack_of_room(Worker<Store>& worker);

/// 0 unless someone wants to hear of each page's first change in the present epoch. A change reads
/// it once, with all its nodes out of readers' sight: that is its place in time.
template <class Store>
std::uint32_t watched_epoch(Worker<Store>& worker);
/// This locked node is about to change for the first time in `epoch`. On return it has that epoch.
template <class Store>
void before_first_change(Worker<Store>& worker, typename Store::Frame& node, std::uint32_t epoch);

/// Whether anyone wants to hear of each write. It too is read once, with the leaves out of sight.
template <class Store>
bool is_observed(Worker<Store>& worker);
/// Whether a change is neither watched nor observed, for less than it costs to ask both.
template <class Store>
bool is_private(Worker<Store>& worker);
/// These writes are about to be made. If this throws, they are not.
template <class Store>
void before_writes(Worker<Store>& worker, std::span<const Write> writes);
/// They have been made, and readers cannot see that yet.
template <class Store>
void after_writes(Worker<Store>& worker, std::span<const Write> writes);

/// This leaf has no room for a write. Returns whether entries have been erased from it.
template <class Store>
bool before_split(Worker<Store>& worker, WriteLock<Store>& leaf);

/// No leaf refers to the large values in this chain any more. On return the chain is empty.
template <class Store>
void on_values_dropped(Worker<Store>& worker, Shared<Page>& chain);

}  // namespace shmtree::detail
