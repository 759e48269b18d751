// The second stage of a write: how its value is to be stored, where in its leaf there is room for
// that, and whether the leaf will need tidying. Nothing here changes a node.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/tree/overflow.hpp"
#include "engine/tree/tidy.hpp"

namespace shmtree::detail {

// Placement.

/// Whether a value may go in a leaf whole. 1.0.0 counts on any three entries fitting in one.
[[gnu::always_inline]] inline bool goes_in_leaf(const Attachment& index, std::size_t key_size,
                                                std::size_t size, WallTime expiry) {
  const std::size_t entry = key_size + size;
  return size + (expiry != never ? sizeof(WallTime) : 0) <= longest_inline_value &&
         (entry <= index.geometry.max_entry ||
          (entry <= index.geometry.max_leaf_entry && index.has_format_2()));
}

/// The form in which a leaf stores such a value, which may be put together in `buffer`.
template <class Block>
[[gnu::always_inline]] inline StoredValue whole_form(std::string_view value, WallTime expiry,
                                                     Fetched& buffer) {
  if (expiry == never) return {value};
  return buffer.compose<Block>(value, expiry);
}

/// The form of a stored value with another time. A large one keeps its pages.
inline StoredValue retimed_form(StoredValue old, WallTime expiry, Fetched& buffer) {
  return old.large() ? buffer.compose(old.as_large(), old.tail(), expiry)
                     : buffer.compose(old.payload(), expiry);
}

/// A large value that is in pages, but for its tail.
struct WrittenOut {
  LargeValue large;
  std::string_view tail;
  Page last_page;

  StoredValue form(WallTime expiry, Fetched& buffer) const {
    return buffer.compose(large, tail, expiry);
  }
};

/// Writes a value to new pages in front of a chain in the worker's record. What would only begin
/// another page stays in the leaf, if it fits. The worker should hold no latch.
template <class Store>
[[gnu::noinline]] WrittenOut write_out(Worker<Store>& worker, Shared<Page>& chain,
                                       std::string_view key, std::string_view value) {
  const Geometry& geometry = worker.geometry();
  const std::size_t rest = value.size() % (geometry.node_size - overflow_offset);
  const bool has_tail =
      rest < value.size() && worker.index.has_format_2() &&
      geometry.fits_in_leaf(key.size(), sizeof(LargeValue) + rest + sizeof(WallTime));
  const std::size_t in_chain = value.size() - (has_tail ? rest : 0);
  const Page last = write_chain(worker, chain, value.substr(0, in_chain), Draw::ordinary);
  const std::uint64_t stamp =
      worker.record.changes.get() << 16U | Attachment::sign_of(worker.owner);
  return {
      {chain.get(), stamp, static_cast<std::uint32_t>(value.size())}, value.substr(in_chain), last};
}

// Room.

enum class Room : std::uint8_t {
  old_value,   ///< Its bytes can be overwritten.
  free_space,  ///< Between the slots and the records.
  none,        ///< Not before the leaf has been rebuilt or split.
};

/// `old` is what the key takes room with, or none. `longest_overwrite` is what the writer can
/// make safe against its own death.
[[gnu::always_inline]] inline Room room_for(const Node& leaf, Spot spot, std::string_view key,
                                            StoredValue value, StoredValue old,
                                            std::size_t longest_overwrite) {
  if (old.form() == value.form() && old.bytes.size() == value.bytes.size() &&
      value.bytes.size() <= longest_overwrite) {
    return Room::old_value;
  }
  return leaf.has_room(spot, key, value) ? Room::free_space : Room::none;
}

// Tidying.

/// What a leaf's counts will be after a change.
struct Tally {
  explicit Tally(const NodeView& leaf) : live(leaf.live()), used(leaf.used()) {}

  void add(const NodeView& leaf, Slot slot) {
    live += 1;
    used += sizeof(Slot) + leaf.record_size(slot);
  }
  void drop(const NodeView& leaf, Slot slot) {
    live -= 1;
    used -= sizeof(Slot) + leaf.record_size(slot);
  }

  std::uint32_t live;
  std::uint32_t used;
};

/// Whether a change that erases `erased` entries should leave a `tidy` task.
template <class Store>
[[gnu::always_inline]] inline bool needs_tidying(Worker<Store>& worker, const NodeView& leaf,
                                                 Tally after, std::uint32_t erased) {
  const std::uint32_t deleted = leaf.count() - after.live - 1;  // Before the last of them.
  const auto has_passed_multiple_of = [&](std::uint32_t step) { return deleted % step < erased; };
  // Looking at the sibling is a cache miss, so a leaf with many keys does so only now and then.
  constexpr std::uint32_t every = 8;
  if (erased == 0 || (after.live > every && !has_passed_multiple_of(every))) [[likely]]
    return false;
  if (deleted >= shortest_long_run && has_passed_multiple_of(shortest_long_run / 2)) return true;
  if (after.live == 0) return !leaf.is_last();
  return looks_mergeable(worker, NodeView(leaf), after.used);  // So that `leaf` needs no address.
}

}  // namespace shmtree::detail
