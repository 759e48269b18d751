// Connects the hooks of the tree and of a write to recovery and to the capabilities.
#pragma once

#include "engine/expiry/room.hpp"
#include "engine/log/caller.hpp"
#include "engine/recovery/sweep.hpp"
#include "engine/transaction/complete.hpp"
#include "engine/tree/hooks.hpp"
#include "engine/view/keep.hpp"
#include "engine/write/change.hpp"

namespace shmtree::detail {

template <class Store>
bool on_kept_waiting(Worker<Store>& worker, Owner holder, std::optional<Level> tasks_down_to) {
  return recover_if_dead(worker, holder, tasks_down_to);
}

template <class Store>
void on_foreign_task(Worker<Store>& worker) {
  advance_commit(worker);
}

template <class Store>
void before_growth(Worker<Store>& worker) {
  reclaim_from_the_dead(worker);
  end_dead_views(worker);
}

template <class Store>
bool on_lack_of_room(Worker<Store>& worker) {
  return expire_oldest_view(worker);
}

/// Sequential consistency puts this load after the change has begun, as it puts a view's store
/// before its first read, so one of the two threads sees the other.
template <class Store>
[[gnu::always_inline]] inline std::uint32_t watched_epoch(Worker<Store>& worker) {
  const std::uint32_t epoch = worker.index.superblock().epochs.watched.load();
  if (epoch != 0) [[unlikely]]
    worker.index.sweeps.watcher_seen();
  return epoch;
}

template <class Store>
[[gnu::noinline]] void before_first_change(Worker<Store>& worker, typename Store::Frame& node,
                                           std::uint32_t epoch) {
  if (node.control().epoch.get() == epoch) return;
  spoil_release_1_snapshot(worker.index, epoch);
  keep_for_views(worker, node, epoch);
  node.control().epoch.set(epoch);
}

inline bool includes(Observers observers, Feature feature) {
  return (static_cast<std::uint32_t>(observers) & static_cast<std::uint32_t>(feature)) != 0;
}

template <class Store>
[[gnu::always_inline]] inline Observers observers_of(Worker<Store>& worker) {
  return Observers{worker.index.superblock().features.load() &
                   static_cast<std::uint32_t>(Feature::log | Feature::waiting)};
}

template <class Store>
bool are_values_observed(Worker<Store>& worker) {
  return worker.index.has(Feature::log);
}

template <class Store>
[[gnu::noinline]] void begin_log_entry(Worker<Store>& worker, std::span<const Write> writes) {
  as_log_caller(worker, [&](const LogCaller& caller) {
    worker.index.log->begin_entry(caller, writes, evidence_for(worker.record, writes));
  });
}

template <class Store>
[[gnu::always_inline]] inline void before_writes(Worker<Store>& worker, Observers observers,
                                                 std::span<const Write> writes) {
  if (includes(observers, Feature::log)) begin_log_entry(worker, writes);
}

template <class Store>
[[gnu::always_inline]] inline void after_writes(Worker<Store>& worker, Observers observers,
                                                std::span<const Write> writes) {
  Effects& effects = worker.effects;
  if (includes(observers, Feature::log)) {
    effects.log_position = worker.index.log->finish_entry(worker.record);
  }
  if (includes(observers, Feature::waiting)) {
    effects.marked_waiters |= mark_waiters(worker.index, worker.owner, writes);
  }
}

template <class Store>
[[gnu::noinline]] bool before_split(Worker<Store>& worker, WriteLock<Store>& leaf) {
  return make_room_in_leaf(worker, leaf);
}

template <class Store>
void on_values_dropped(Worker<Store>& worker, Shared<Page>& chain) {
  if (watched_epoch(worker) != 0) keep_values_for_views(worker, chain);
  give_back(worker, chain);
}

}  // namespace shmtree::detail
