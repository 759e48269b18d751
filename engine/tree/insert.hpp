// The paper's Update/Insert, the same for leaves and branches: in place if there is room, else by
// cleaning up, else not before a split.
#pragma once

#include <string_view>

#include "engine/tree/backlog.hpp"
#include "engine/tree/edit.hpp"
#include "engine/tree/publish.hpp"
#include "engine/tree/search.hpp"

namespace shmtree::detail {

/// Call it within the change that drops the value. If the worker dies in that change, the
/// leaf says whether the value's pages are to be freed.
template <class Store>
[[gnu::always_inline]] inline void note_outgoing(Worker<Store>& worker, StoredValue old) {
  if (!old.large()) [[likely]]
    return;
  if (!worker.record.has_pending_work()) before_leaving_work(worker);
  worker.record.chains.outgoing.set(old.as_large().first);
}

/// Calls put(), which stores `value` at the spot. The pages of large values change hands with it.
template <class Store, class ListWrites, class Put>
[[gnu::always_inline]] inline void store_value(Worker<Store>& worker, Locked<Store>& at,
                                               StoredValue value, ListWrites list_writes, Put put) {
  change_entries(
      worker, at.lock, list_writes, [&]() __attribute__((always_inline)) {
        const Node node = at.lock.node();
        if (node.stores(at.spot)) note_outgoing(worker, node.value(node.slot(at.spot.index)));
        put();
        if (value.large()) [[unlikely]]
          worker.record.chains.incoming.set(Page::none);
      });
}

/// Overwrites a long value in a leaf that a clean-up would leave full again. That copies less.
template <class Store, class ListWrites>
bool try_overwrite(Worker<Store>& worker, Locked<Store>& at, StoredValue value,
                   ListWrites list_writes) {
  Node node = at.lock.node();
  if (!Store::maps_everything || !node.stores(at.spot) || !worker.index.has_format_2())
    return false;
  const Slot slot = node.slot(at.spot.index);
  const StoredValue old = node.value(slot);
  if (old.bytes.size() != value.bytes.size() || old.flags != value.flags ||
      node.footprint() + value.bytes.size() < node.size()) {
    return false;
  }
  char* const old_bytes = worker.store.pin(borrow_scratch(worker)).data() + overflow_offset;
  store_value(worker, at, value, list_writes,
              [&] { node.overwrite(old.bytes, value.bytes, worker.record.undo, old_bytes); });
  return true;
}

/// Rebuilds the node without its deleted entries and with the new one, unless it should split.
template <class Store, class ListWrites>
[[gnu::noinline]] bool try_clean_up(Worker<Store>& worker, Locked<Store>& at, std::string_view key,
                                    StoredValue value, ListWrites list_writes) {
  if (try_overwrite(worker, at, value, list_writes)) return true;
  const Node node = at.lock.node();
  const Blueprint blueprint = Blueprint::with_entry(node, at.spot, key, value);
  const std::size_t size = blueprint.size();
  if (size > node.size()) return false;
  // A node of small entries that would be left almost full would soon need cleaning again.
  if (size > node.size() - node.size() / 16 && node.live() > 3 &&
      if_there_is_room([&] { Allocator(worker, 2, Draw::ordinary); })) {
    return false;
  }
  const auto scratch = build_in(worker, borrow_scratch(worker), blueprint, node.link());
  store_value(worker, at, value, list_writes,
              [&] { commit_publication(worker, at.lock.page(), scratch.page()); });
  worker.record.count(Event::cleanup);
  return true;
}

/// False if the node has to be split first. `list_writes` is as for change_entries().
template <class Store, class ListWrites>
[[gnu::always_inline]] inline bool try_insert(Worker<Store>& worker, Locked<Store>& at,
                                              std::string_view key, StoredValue value,
                                              ListWrites list_writes) {
  Node node = at.lock.node();
  if (!node.has_room(at.spot, key, value)) [[unlikely]]
    return try_clean_up(worker, at, key, value, list_writes);
  store_value(worker, at, value, list_writes, [&] {
    node.put(at.spot, key, value, worker.record.undo);
    at.lock.save();
  });
  return true;
}

}  // namespace shmtree::detail
