// The points at which the layers above meet the tree. The tree calls these and knows nothing of
// what they do. engine/write/change.hpp defines those that begin and end a change, and
// engine/runtime/hooks.hpp the rest.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/tree/worker.hpp"

namespace shmtree::detail {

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
/// Takes these locked nodes out of readers' sight, for one change.
template <class Store, class... Frames>
[[gnu::always_inline]] inline void begin_change(Worker<Store>& worker, const Frames&... nodes);

template <class Store>
[[gnu::always_inline]] inline void end_change(Worker<Store>& worker,
                                              const typename Store::Frame& node);

/// No leaf refers to the large values in this chain any more. On return the chain is empty.
template <class Store>
void on_values_dropped(Worker<Store>& worker, Shared<Page>& chain);

}  // namespace shmtree::detail
