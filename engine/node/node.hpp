// Changing a node in place, such that the writer may die at any instruction.
//
// 1. A new record is written into free space before any slot refers to it.
// 2. Slots move one store at a time, in such an order that the only flaw the array can have is one
//    slot standing twice in a row.
// 3. The store of one slot is what makes each change happen.
//
// So mend() needs no log: it drops the repeated slot, and works out the counts and hints again.
#pragma once

#include <shmtree/scan.hpp>

#include <cstdint>
#include <span>
#include <string_view>

#include "engine/format/record.hpp"
#include "engine/node/view.hpp"

namespace shmtree::detail {

/// A child's page number, as the value of a branch entry.
class ChildValue {
 public:
  explicit ChildValue(Page child) : child_(child) {}
  [[nodiscard]] StoredValue stored() const {
    return {{reinterpret_cast<const char*>(&child_), child_size}};
  }

 private:
  Page child_;
};

/// A node that no other thread is changing.
class Node : public NodeView {
 public:
  Node(char* page, std::uint32_t size) : NodeView(page, size) {}

  /// Lays out a node without entries. Only a leaf keeps `fence`, and only if it has a link.
  static Node format(char* page, std::uint32_t size, Level level, Page link,
                     std::string_view prefix, std::string_view fence);

  /// The bytes between the slots and the records.
  [[nodiscard]] std::size_t room() const { return page() + heap() - slot_address(count()); }
  /// Whether a new record and its slot fit without the node being rebuilt.
  [[nodiscard, gnu::always_inline]] bool has_room(Spot spot, std::string_view key,
                                                  StoredValue value) const {
    const bool between_keys = spot.index > 0 && spot.index + 1 < count();
    return entry_size(key.size(), value.bytes.size(), prefix().size()) <= room() &&
           (between_keys || key.starts_with(prefix()));
  }

  /// A Block is what one store can move.
  template <class Block>
  void insert(std::uint32_t index, std::string_view key, StoredValue value);
  /// Gives the key of a slot, which may be deleted, a new record.
  void replace(std::uint32_t index, std::string_view key, StoredValue value);
  /// `old` is a value in this node, of the same size, and loses its age. If that takes more than
  /// one store, `undo` is armed meanwhile, and the old bytes are kept at `old_bytes`.
  template <class Block>
  void overwrite(StoredValue old, std::string_view value, Undo& undo, void* old_bytes);

  // A put in two halves, of which only the second changes what the leaf holds.

  /// Writes the record, gives a new key a deleted slot, and returns the slot that is to go there.
  Slot stage(Spot spot, std::string_view key, StoredValue value);
  void set_slot(std::uint32_t index, Slot fresh);

  /// For a value in this node. It changes nothing that a caller can see.
  static void set_age(StoredValue value, unsigned age);

  /// For ascending keys that are above all others, have the prefix, and fit.
  void append_all(std::span<const EntryView> entries);

  /// Sets a leaf entry's delete bit.
  [[gnu::always_inline]] void erase(std::uint32_t index) {
    const Slot old = slot(index);
    store_once(slot_address(index), old.bits | Slot::deleted_flag);
    header().used -= sizeof(Slot) + record_size(old);
    header().live -= 1;
    if (old.expires()) header().timed -= 1;
  }
  /// Takes a branch's entry out.
  void remove(std::uint32_t index);
  void repoint(std::uint32_t index, Page child, Undo& undo);
  /// Turns the node into a signpost to the one that has taken over its entries.
  void mark_deleted(Page absorber);
  /// Makes this node's contents those of `source`. The view must be made anew afterwards.
  void copy_from(const NodeView& source);

  // Together these make the node whole after a death in any of the above but the last two.
  /// `scratch` is the writer's scratch page, which is read only if the undo is long.
  void undo_overwrite(Undo& undo, const char* scratch);
  void mend();

  // For building a node that nobody else can see yet: append entries in order, then finish().

  void append(std::string_view key, StoredValue value);
  void append_infinity(StoredValue value);
  /// Appends the live entries of [begin, end), whose keys must have this node's prefix.
  void append_from(const NodeView& source, std::uint32_t begin, std::uint32_t end);
  void finish() { refresh_hints(); }

 private:
  [[nodiscard]] char* bytes() const { return const_cast<char*>(page()); }
  [[nodiscard]] char* slot_address(std::uint32_t index) const {
    return const_cast<char*>(slots()) + index * sizeof(Slot);
  }
  [[nodiscard]] NodeHeader& header() const {
    return *reinterpret_cast<NodeHeader*>(bytes() + contents_offset);
  }
  Slot write_record(std::string_view key, StoredValue value);
  void account_for(std::uint32_t entries, std::uint32_t new_heap);
  /// Adds a slot to the counts or, with a sign of -1, takes it off them.
  void tally(Slot slot, int sign);
  void push_slot(Slot slot);
  template <class Block>
  void insert_slot(std::uint32_t index, Slot fresh);
  void append_verbatim(NodeView source, std::uint32_t begin, std::uint32_t end);
  template <class Block>
  void open_gap(std::uint32_t index);
  void close_gap(std::uint32_t index);
  void refresh_hints();
};

}  // namespace shmtree::detail
