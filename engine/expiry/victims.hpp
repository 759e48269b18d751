// Erasing a leaf's expired entries, and those that have gone unused for long enough.
//
// An entry's age is how often the paced hand (hands.hpp) has passed it since it was last used. It
// is no part of what callers see, so views and observers do not hear of its changes.
#pragma once

#include <cstdint>
#include <mutex>
#include <string_view>

#include "engine/write/erase.hpp"

namespace shmtree::detail {

/// As the least age to evict, it evicts nothing.
inline constexpr unsigned no_eviction = ValueHeader::oldest + 1;

inline bool is_victim(const NodeView& leaf, Slot slot, unsigned least_age) {
  return leaf.has_expired(slot) ||
         (least_age != no_eviction && !slot.deleted() && leaf.value(slot).age() >= least_age);
}

struct Victims {
  bool any = false;
  bool may_have_more = false;
};

/// It evicts only from a leaf that has no expired entry. It may leave the worker a task, and a
/// large value to free.
template <class Store>
Victims erase_victims(Worker<Store>& worker, WriteLock<Store>& lock, unsigned least_age) {
  Node leaf = lock.node();
  const bool reaps = least_age == no_eviction || leaf.count_present(0, leaf.count()) < leaf.live();
  const Erased erased = erase_chosen(worker, lock, leaf, 0, leaf.count(), [&](Slot slot) {
    return is_victim(leaf, slot, reaps ? no_eviction : least_age);
  });
  worker.record.count(reaps ? Event::expiration : Event::eviction, erased.count);
  return {erased.count > 0, erased.stopped_after || (reaps && least_age != no_eviction)};
}

template <class Store>
void age_entries(Worker<Store>& worker, WriteLock<Store>& lock) {
  const NodeView leaf = lock.node();
  change_silently(worker, lock.frame(), [&] {
    for (std::uint32_t i = 0; i < leaf.count(); ++i) {
      const StoredValue value = leaf.value(leaf.slot(i));
      if (value.age() < ValueHeader::oldest) Node::set_age(value, value.age() + 1);
    }
  });
}

/// Notes a use of the key, unless somebody is in the way.
template <class Store>
void touch(Worker<Store>& worker, std::string_view key) {
  OptimisticNode<Store> at;
  if (!try_descend(worker, {key}, at) || !at.spot.exact) return;
  WriteLock<Store> lock(worker, std::move(at.frame), std::try_to_lock);
  if (!lock.held() || lock.control().version() != at.version) return;
  const NodeView leaf = lock.node();
  change_silently(worker, lock.frame(),
                  [&] { Node::set_age(leaf.value(leaf.slot(at.spot.index)), 0); });
}

}  // namespace shmtree::detail
