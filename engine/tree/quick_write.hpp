// The commonest writes, by the shortest way: in a store that maps everything, of a plain value, in
// place, with nothing in the way and nobody watching. Each either does what the general code would,
// or changes nothing and returns none.
#pragma once

#include <shmtree/shmtree.hpp>

#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

#include "engine/node/put.hpp"
#include "engine/tree/erase.hpp"
#include "engine/tree/search.hpp"
#include "engine/tree/write.hpp"

namespace shmtree::detail {

/// For the keys that find_head() leaves open.
[[gnu::noinline]] inline Step step_by_whole_key(const char* page, std::uint32_t node_size,
                                                const Probe& key) {
  return NodeView(page, node_size).step(key, Level::leaf);
}

/// Sets `at` to the key's leaf and its spot there, as they were at one version.
template <class Kernel, class Store>
[[gnu::always_inline]] inline bool try_find_spot(const Worker<Store>& worker, const Probe& key,
                                                 OptimisticNode<Store>& at) {
  const UnorderedReads validated_under_the_lock;
  if (try_recent_leaf(worker, at)) {
    const Step step = worker.node(at.frame).template step<Kernel>(key, Level::leaf);
    at.spot = step.spot;
    if (step.way == Step::Way::here && is_above_lower_boundary(at)) return true;
  }
  if (!drop_to_leaf<Kernel>(worker.store, worker.index, key, at)) [[unlikely]]
    return false;
  const NodeView leaf = worker.node(at.frame);
  if (const char* const found = leaf.find_head<Kernel>(key)) [[likely]] {
    const Slot slot = NodeView::slot_at(found);
    at.spot = {leaf.index_of(found), !leaf.is_above(slot, key)};
    if (!at.spot.exact || leaf.is_plain_match(slot, key)) [[likely]]
      return true;
  }
  const Step step = step_by_whole_key(leaf.page(), leaf.size(), key);
  at.spot = step.spot;
  return step.way == Step::Way::here;
}

/// Returns the optional that work(WriteLock&, Spot) does, if the key's leaf can be locked at once.
template <class Kernel, class Store, class Work>
[[gnu::always_inline]] inline std::invoke_result_t<Work, WriteLock<Store>&, Spot> try_at_leaf(
    Worker<Store>& worker, std::string_view key, Work work) {
  const Probe probe(key);
  OptimisticNode<Store> at;
  if (!try_find_spot<Kernel>(worker, probe, at)) [[unlikely]]
    return std::nullopt;
  WriteLock<Store> lock(worker, at.frame, std::try_to_lock);
  if (!lock.held() || lock.control().version() != at.version) [[unlikely]]
    return std::nullopt;
  worker.record.recent_leaf.note(at.frame.page(), at.version);
  return work(lock, at.spot);
}

/// Begins a change, unless someone wants to hear of it. Returns whether it has.
template <class Store>
[[gnu::always_inline]] inline bool try_begin_change(Worker<Store>& worker, WriteLock<Store>& lock) {
  lock.begin_change();
  if (is_private(worker)) [[likely]]
    return true;
  lock.end_change();
  return false;
}

template <class Kernel, class Store, class Applies>
[[gnu::always_inline]] inline std::optional<Outcome> try_put_at(Worker<Store>& worker,
                                                                WriteLock<Store>& lock, Spot spot,
                                                                std::string_view key,
                                                                const std::string_view& value,
                                                                Applies applies) {
  Node leaf = lock.node();
  Undo& undo = worker.record.undo;
  const bool is_present = leaf.stores(spot);
  if (is_present) {
    const StoredValue old = leaf.value(leaf.slot(spot.index));
    if (old.flags != 0) return std::nullopt;
    if (!applies(&old)) return Outcome{true, false};
    if (Node::can_overwrite(old.bytes.size(), value.size())) [[likely]] {
      if (!try_begin_change(worker, lock)) return std::nullopt;
      leaf.overwrite(old.bytes, value, undo);
      lock.end_change();
      return Outcome{true, true};
    }
  } else if (!applies(nullptr)) {
    return Outcome{false, false};
  }
  if (!leaf.has_room({spot.index}, key, {value}) || !try_begin_change(worker, lock))
    return std::nullopt;
  if (spot.exact) {
    lock.node().put({spot.index, true}, key, {value}, undo);  // So that `leaf` needs no address.
  } else {
    leaf.insert<typename Kernel::Block>(spot.index, key, {value});
  }
  shm::point("quick.put");
  lock.end_change();
  return Outcome{is_present, true};
}

/// Puts `value`, of at most `longest` bytes, if applies(old) says so, which is as for write_key().
template <class Kernel, class Store, class Applies>
[[gnu::always_inline]] inline std::optional<Outcome> try_put(Worker<Store>& worker,
                                                             std::string_view key,
                                                             const std::string_view& value,
                                                             std::size_t longest, Applies applies) {
  if (!worker.geometry().fits_in_leaf(key.size(), longest)) return std::nullopt;
  const auto put = [&](WriteLock<Store> & lock, Spot spot) __attribute__((always_inline)) {
    return try_put_at<Kernel>(worker, lock, spot, key, value, applies);
  };
  const std::optional<Outcome> outcome = try_at_leaf<Kernel>(worker, key, put);
  if (outcome) worker.record.count(Event::put);
  return outcome;
}

/// For a change that has a value, and no time of expiry.
template <class Kernel, class Store>
[[gnu::always_inline]] inline std::optional<Outcome> try_apply(Worker<Store>& worker,
                                                               const Change& change) {
  const auto applies = [&](const StoredValue* old) __attribute__((always_inline)) {
    return meets_condition(worker, change, old);
  };
  const std::string_view value = *change.write.value;
  return try_put<Kernel>(worker, change.write.key, value, value.size(), applies);
}

/// For an addition that gives no time of expiry.
template <class Kernel, class Store>
[[gnu::always_inline]] inline std::optional<Outcome> try_add(Worker<Store>& worker,
                                                             Addition& addition) {
  std::string_view sum;
  const auto settle = [&](const StoredValue* old) __attribute__((always_inline)) {
    addition.to(old != nullptr ? old->bytes : "0", never);
    sum = *addition.write().value;
    return true;
  };
  return try_put<Kernel>(worker, addition.write().key, sum, Addition::longest_text, settle);
}

/// Erases the entry at `index`, if that leaves nothing more to do. Returns whether it has.
template <class Store>
[[gnu::always_inline]] inline bool try_erase_entry(Worker<Store>& worker, WriteLock<Store>& lock,
                                                   Node& leaf, std::uint32_t index) {
  if (leaf.value(leaf.slot(index)).flags != 0 || leaves_untidy(worker, leaf, index)) return false;
  if (!try_begin_change(worker, lock)) return false;
  leaf.erase(index, [](StoredValue /*plain*/) {});
  shm::point("quick.erase");
  lock.end_change();
  return true;
}

/// Whether the key was there.
template <class Kernel, class Store>
[[gnu::always_inline]] inline std::optional<bool> try_erase(Worker<Store>& worker,
                                                            std::string_view key) {
  const auto erase = [&](WriteLock<Store>& lock, Spot spot) -> std::optional<bool> {
    Node leaf = lock.node();
    const bool is_present = leaf.stores(spot);
    if (is_present && !try_erase_entry(worker, lock, leaf, spot.index)) return std::nullopt;
    worker.record.count(Event::erase);
    return is_present;
  };
  return try_at_leaf<Kernel>(worker, key, erase);
}

/// The first entry with the prefix, if that is in the leaf to which the prefix leads.
template <class Kernel, class Store>
[[gnu::always_inline]] inline std::optional<Entry> try_pop_first(Worker<Store>& worker,
                                                                 std::string_view prefix) {
  std::optional<Entry> entry;
  const auto pop = [&](WriteLock<Store>& lock, Spot spot) -> std::optional<bool> {
    Node leaf = lock.node();
    const std::uint32_t index = leaf.skip_deleted(spot.index, leaf.count());
    if (index == leaf.count()) return std::nullopt;
    const Slot slot = leaf.slot(index);
    KeyBuffer buffer;
    const std::string_view key = leaf.key(slot, buffer);
    if (!key.starts_with(prefix)) return std::nullopt;
    entry = {std::string(key), std::string(leaf.value(slot).bytes)};
    if (!try_erase_entry(worker, lock, leaf, index)) return std::nullopt;
    worker.record.count(Event::erase);
    return true;
  };
  if (!try_at_leaf<Kernel>(worker, prefix, pop)) entry.reset();
  return entry;
}

}  // namespace shmtree::detail
