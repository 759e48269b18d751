// Writes by key. Each returns as soon as its change has been made, and the tasks that it leaves are
// for the caller to finish: a failure there is no failure of the write.
#pragma once

#include <optional>
#include <string>

#include "engine/tree/change.hpp"
#include "engine/tree/overflow.hpp"
#include "engine/tree/tasks.hpp"

namespace shmtree::detail {

template <class Store>
[[gnu::noinline]] bool has_value(Worker<Store>& worker, StoredValue stored,
                                 std::string_view expected) {
  if (!stored.large) return stored.bytes == expected;
  if (stored.as_large().size != expected.size()) return false;
  std::string value;
  append_value(worker, stored, value);
  return value == expected;
}

template <class Store>
[[gnu::always_inline]] inline bool meets_condition(Worker<Store>& worker, const Change& change,
                                                   const NodeView& leaf, Spot spot) {
  if (!leaf.holds(spot)) return change.applies_to_missing_key();
  if (change.condition == Condition::if_absent) return false;
  if (change.previous != nullptr) {
    change.previous->clear();
    append_value(worker, leaf.value(leaf.slot(spot.index)), *change.previous);
  }
  return change.condition != Condition::if_equal ||
         has_value(worker, leaf.value(leaf.slot(spot.index)), change.expected);
}

template <class Store>
[[gnu::always_inline]] inline Outcome apply(Worker<Store>& worker, const Change& change) {
  // A large value is written out only when it is known to be wanted, and with no latch held.
  LargeValue large;
  StoredValue value{change.value.value_or(std::string_view())};
  bool ready = worker.geometry().fits_in_leaf(change.key.size(), value.bytes.size());
  for (;;) {
    Obstacle obstacle;
    {
      Locked<Store> at = lock_node(worker, {change.key});
      const NodeView leaf = at.lock.node();
      const bool present = leaf.holds(at.spot);
      if (!meets_condition(worker, change, leaf, at.spot)) return {present, false};
      if (!change.value) {
        edit_in_place(
            worker, at.lock, [&](Node) __attribute__((always_inline)) {
              erase_entry(worker, at.lock, at.spot.index);
            });
        return {present, true};
      }
      if (ready) [[likely]] {
        if (try_insert(worker, at, change.key, value)) [[likely]]
          return {present, true};
        before_leaving_work(worker);
        obstacle = split(worker, at, change.key);
      }
    }
    wait_out(worker, obstacle);
    finish_tasks(worker);
    grow_ahead(worker);
    if (!ready) {
      before_leaving_work(worker);
      large = write_large_value(worker, value.bytes);
      value = {{reinterpret_cast<const char*>(&large), sizeof large}, true};
      ready = true;
    }
  }
}

}  // namespace shmtree::detail
