// Storing one entry in place in a locked leaf: the paper's Update/Insert.
#pragma once

#include <array>

#include "engine/tree/insert.hpp"
#include "engine/write/change.hpp"
#include "engine/write/plan.hpp"

namespace shmtree::detail {

/// What has kept a write from being made. It has then changed nothing.
enum class Lack : std::uint8_t {
  nothing,
  room,      ///< In the leaf.
  pages,     ///< Its value has to be written out.
  means,     ///< To read a large value.
  new_look,  ///< What it was decided on no longer holds.
};

/// A put that has been decided, and whose value has been given its form.
struct Put {
  std::string_view key;
  std::string_view value;
  WallTime expiry;
  StoredValue stored;
  Spot spot;
  StoredValue old;         ///< What the key takes room with, though it may have expired, or none.
  WallTime decided_until;  ///< When the entry expires on which the decision depends.
  bool keeps_pages;        ///< Those of the old value. Then `value` is left out.
};

/// Calls store() within a change. The pages of large values change hands with it.
template <class Store, class StoreValue>
[[gnu::always_inline]] inline Lack change_for(Worker<Store>& worker, WriteLock<Store>& lock,
                                              const Put& put, Room room, StoreValue store) {
  const auto make = [&]() __attribute__((always_inline)) {
    if (!put.keeps_pages) note_outgoing(worker, put.old);
    store();
    if (put.stored.large()) [[unlikely]]
      worker.record.chains.incoming.set(Page::none);
  };
  // Until the leaf is out of sight, a reader may find that the key has expired, and a write that
  // took it for present must not bring it back.
  const auto still_holds = [&]() __attribute__((always_inline)) {
    return (put.decided_until == never || shm::wall_time_ms() < put.decided_until) &&
           !(put.keeps_pages && are_values_observed(worker));
  };
  const auto list_writes = [&]() __attribute__((always_inline)) {
    return std::array<Write, 1>{{{put.key, put.value, put.expiry}}};
  };
  if (!change_leaf(worker, lock, list_writes, make, still_holds)) return Lack::new_look;
  worker.effects.note_written(put.key.size() + put.value.size(),
                              room != Room::old_value || put.stored.large());
  return Lack::nothing;
}

/// With no page but the leaf's own. A Block is what one store can move.
template <class Block, class Store>
[[gnu::always_inline]] inline Lack put_in_place(Worker<Store>& worker, WriteLock<Store>& lock,
                                                Node& leaf, const Put& put) {
  const Room room = room_for(leaf, put.spot, put.key, put.stored, put.old, Undo::capacity);
  if (room == Room::none) [[unlikely]]
    return Lack::room;
  const auto store = [&]() __attribute__((always_inline)) {
    Undo& undo = worker.record.undo;
    if (room == Room::old_value) {
      leaf.overwrite<Block>(put.old, put.stored.bytes, undo, undo.bytes.data());
    } else if (put.spot.exact) {
      // By another Node, so that `leaf` needs no address.
      lock.node().replace(put.spot.index, put.key, put.stored);
    } else {
      leaf.insert<Block>(put.spot.index, put.key, put.stored);
    }
    lock.save();
  };
  return change_for(worker, lock, put, room, store);
}

/// With a scratch page: by a clean-up or, where that would leave the leaf full again, by a long
/// overwrite, which copies less.
template <class Store>
Lack put_with_scratch(Worker<Store>& worker, WriteLock<Store>& lock, const Put& put) {
  Node leaf = lock.node();
  const Room room = room_for(leaf, put.spot, put.key, put.stored, put.old, longest_inline_value);
  if (Store::maps_everything && worker.index.has_format_2() && room == Room::old_value &&
      leaf.footprint() + put.stored.bytes.size() >= leaf.size()) {
    char* const old_bytes = worker.store.pin(borrow_scratch(worker)).data() + overflow_offset;
    return change_for(worker, lock, put, room, [&] {
      leaf.overwrite<WordPair>(put.old, put.stored.bytes, worker.record.undo, old_bytes);
    });
  }
  const Page cleaned = build_cleaned_up(worker, leaf, put.spot, put.key, put.stored);
  if (cleaned == Page::none) return Lack::room;
  return change_for(worker, lock, put, room,
                    [&] { commit_clean_up(worker, lock.page(), cleaned); });
}

}  // namespace shmtree::detail
