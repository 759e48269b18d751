// Connects the tree's hooks (engine/tree/hooks.hpp) to recovery and to the capabilities.
#pragma once

#include "engine/capture/handover.hpp"
#include "engine/recovery/sweep.hpp"
#include "engine/tree/hooks.hpp"

namespace shmtree::detail {

template <class Store>
bool on_kept_waiting(Worker<Store>& worker, Owner holder, std::optional<Level> tasks_down_to) {
  return recover_if_dead(worker, holder, tasks_down_to);
}

template <class Store>
void before_growth(Worker<Store>& worker) {
  reclaim_from_the_dead(worker);
}

template <class Store>
[[gnu::always_inline]] inline void before_entries_change(Worker<Store>& worker,
                                                         WriteLock<Store>& node) {
  begin_entry_change(worker, node);
}

template <class Store>
[[gnu::always_inline]] inline void after_entries_change(Worker<Store>& /*worker*/,
                                                        WriteLock<Store>& /*node*/) {}

template <class Store>
void before_entries_move(Worker<Store>& worker, WriteLock<Store>& node, WriteLock<Store>* sibling) {
  const std::uint32_t epoch = snapshot_epoch(worker);
  hand_over(worker, node, epoch);
  if (sibling != nullptr) hand_over(worker, *sibling, epoch);
}

}  // namespace shmtree::detail
