// Writes by key. Each returns as soon as its change has been made, and the tasks that it leaves are
// for the caller to finish: a failure there is no failure of the write.
#pragma once

#include <exception>
#include <span>
#include <string>

#include "engine/tree/addition.hpp"
#include "engine/tree/change.hpp"
#include "engine/tree/overflow.hpp"
#include "engine/tree/tasks.hpp"

namespace shmtree::detail {

/// Ends a write before it has changed anything. The caller tries again.
struct ExpiredMeanwhile : std::exception {};

/// Until its leaf is out of sight, a reader may find that a key has expired, and a write that took
/// it for present must not bring it back.
[[gnu::noinline]] inline void require_still_present(const NodeView& leaf, Spot spot) {
  if (!leaf.holds(spot)) throw ExpiredMeanwhile();
}

/// Finishes what a split has left, or waits out what kept it from being made.
template <class Store>
[[gnu::noinline]] void prepare_to_try_again(Worker<Store>& worker, Obstacle obstacle) {
  wait_out(worker, obstacle);
  if (worker.record.chains.outgoing.get() != Page::none) {
    on_values_dropped(worker, worker.record.chains.outgoing);
  }
  finish_tasks(worker);
  grow_ahead(worker);
  worker.record.recent_leaf.expect_return();
}

/// With the key's leaf locked, applies(old) says whether to make the write, and may settle what it
/// is. `old` points to the key's StoredValue, or is null if it is missing. It is asked again after
/// a split, and a value that may need overflow pages must then be the same.
template <class Store, class Applies>
[[gnu::always_inline]] inline Outcome write_key(Worker<Store>& worker, const Write& write,
                                                Applies applies) {
  // A large value is written out only when it is known to be wanted, and with no latch held.
  enum class Place : std::uint8_t { leaf, to_be_written_out, written_out };
  Fetched composed;
  for (Place place = Place::leaf;;) {
    Obstacle obstacle;
    {
      Locked<Store> at = lock_node(worker, {write.key});
      const NodeView leaf = at.lock.node();
      const bool was_present = leaf.holds(at.spot);
      const StoredValue old = was_present ? leaf.value(leaf.slot(at.spot.index)) : StoredValue();
      if (!applies(was_present ? &old : nullptr)) return {was_present, false};
      if (!write.value)
        return {was_present, erase_entry(worker, at.lock, at.spot.index, write.key)};
      if (place == Place::leaf && !may_go_in_leaf(worker.index, write)) [[unlikely]] {
        place = Place::to_be_written_out;
      } else {
        const bool is_plain = place == Place::leaf && write.expiry == never;
        if (place == Place::leaf && !is_plain) composed.compose(*write.value, write.expiry);
        const StoredValue value = is_plain ? StoredValue{*write.value} : composed.stored();
        // Where keys expire, writes are observed.
        const auto list_writes = [&write, &at, was_present] {
          if (was_present) require_still_present(at.lock.node(), at.spot);
          return std::span(&write, 1);
        };
        if (try_insert(worker, at, write.key, value, list_writes)) [[likely]]
          return {was_present, true};
        if (place == Place::leaf && at.lock.node().live() < 2) {
          place = Place::to_be_written_out;  // Its only neighbour is large too.
        } else if (!before_split(worker, at.lock)) {
          before_leaving_work(worker);
          obstacle = split(worker, at, write.key);
        }
      }
    }
    prepare_to_try_again(worker, obstacle);
    if (place == Place::to_be_written_out) {
      before_leaving_work(worker);
      write_large_value(worker, worker.record.chains.incoming, write, composed);
      place = Place::written_out;
      worker.effects.fits_alone = true;
    }
  }
}

template <class Store>
bool has_value(Worker<Store>& worker, StoredValue stored, std::string_view expected) {
  if (!stored.large()) return stored.payload() == expected;
  if (stored.as_large().size != expected.size()) return false;
  std::string value;
  append_value(worker, stored, value);
  return value == expected;
}

template <class Store>
[[gnu::always_inline]] inline bool meets_condition(Worker<Store>& worker, const Change& change,
                                                   const StoredValue* old) {
  if (old == nullptr) return change.applies_to_missing_key();
  if (change.condition == Condition::if_absent) return false;
  if (change.previous != nullptr) {
    change.previous->clear();
    append_value(worker, *old, *change.previous);
  }
  return change.condition != Condition::if_equal || has_value(worker, *old, change.expected);
}

template <class Store>
[[gnu::always_inline]] inline Outcome apply(Worker<Store>& worker, const Change& change) {
  const auto applies = [&](const StoredValue* old) __attribute__((always_inline)) {
    return meets_condition(worker, change, old);
  };
  return write_key(worker, change.write, applies);
}

template <class Store>
Outcome add(Worker<Store>& worker, Addition& addition) {
  return write_key(worker, addition.write(), [&](const StoredValue* old) {
    if (old == nullptr) {
      addition.to_nothing();
    } else if (!old->large()) {
      addition.to(old->payload(), old->expiry());
    } else {
      std::string text;
      append_value(worker, *old, text);
      addition.to(text, old->expiry());
    }
    return true;
  });
}

}  // namespace shmtree::detail
