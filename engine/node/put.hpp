// The members of Node that a put goes through, which are compiled into their callers.
#pragma once

#include "engine/node/node.hpp"

namespace shmtree::detail {

/// A store across two of the system's pages may fault on one, and on aarch64 still change the
/// other.
inline bool straddles(const char* address, std::size_t size) {
  constexpr std::size_t smallest_page = 4096;
  return reinterpret_cast<std::uintptr_t>(address) % smallest_page > smallest_page - size;
}

/// Writes a record that ends at `heap`, and returns its slot.
[[gnu::always_inline]] inline Slot write_record_below(char* page, std::uint32_t heap,
                                                      std::string_view suffix, StoredValue value) {
  const Slot slot = Slot::of(head_of(suffix.data(), suffix.size()), suffix.size());
  const std::uint32_t tail_size = slot.tail_size();
  const std::uint32_t offset = heap - tail_size - sizeof(ValueHeader) - value.bytes.size();
  char* record = page + offset;
  copy_bytes(record, suffix.data() + suffix.size() - tail_size, tail_size);
  store<std::uint16_t>(record + tail_size, value.bytes.size() | value.flags);
  copy_bytes(record + tail_size + sizeof(ValueHeader), value.bytes.data(), value.bytes.size());
  return {slot.bits | offset | (value.flags & Slot::expires_flag)};
}

/// Counts records that have been written below the heap as live.
inline void Node::account_for(std::uint32_t entries, std::uint32_t new_heap) {
  NodeHeader& counts = header();
  counts.used += entries * sizeof(Slot) + counts.heap - new_heap;
  counts.heap = new_heap;
  counts.live += entries;
}

[[gnu::always_inline]] inline Slot Node::write_record(std::string_view key, StoredValue value) {
  key.remove_prefix(prefix().size());
  const Slot slot = write_record_below(bytes(), header().heap, key, value);
  account_for(1, slot.offset());
  if (value.expires()) header().timed += 1;
  return slot;
}

inline void Node::push_slot(Slot slot) {
  const std::uint32_t index = header().count;
  store_once(slot_address(index), slot.bits);
  store_once(&header().count, index + 1);
}

inline void Node::set_age(StoredValue value, unsigned age) {
  // The header's upper byte alone, which one store always changes whole.
  char* const upper = const_cast<char*>(value.bytes.data()) - 1;
  const unsigned others = load<std::uint8_t>(upper) << 8U & ~ValueHeader::age_mask;
  store_once<std::uint8_t>(upper, (others | age << ValueHeader::age_shift) >> 8U);
}

template <class Block>
[[gnu::always_inline]] inline void Node::overwrite(StoredValue old, std::string_view value,
                                                   Undo& undo, void* old_bytes) {
  if (old.age() != 0) set_age(old, 0);
  char* const target = const_cast<char*>(old.bytes.data());
  // One store will do for the eight bytes that end where a small value does.
  constexpr std::size_t word = sizeof(std::uint64_t);
  char* const window = target + value.size() - word;
  if (value.size() <= word && !straddles(window, word)) {
    if (value.size() == word) return store_once(window, load<std::uint64_t>(value.data()));
    auto merged = load<std::array<char, word>>(window);
    copy_bytes(merged.data() + word - value.size(), value.data(), value.size());
    return store_once(window, load<std::uint64_t>(merged.data()));
  }
  copy_by<Block>(static_cast<char*>(old_bytes), target, value.size());
  undo.offset.set(target - page());
  undo.size.set(value.size());
  copy_by<Block>(target, value.data(), value.size());
  undo.size.set(0);
}

/// Moves the Unit of slots before `end` up by one slot, in one store, and sets `end` to their
/// start.
template <class Unit>
[[gnu::always_inline]] inline void move_slots_up(char*& end) {
  char* const from = end -= sizeof(Unit);
  in_order();
#if defined(__x86_64__)
  if constexpr (sizeof(Unit) == 32) {
    // The compiler would halve it when not optimizing, and when tuning for some processors.
    asm volatile("vmovdqu (%0), %%ymm5\n\tvmovdqu %%ymm5, 8(%0)" : : "r"(from) : "xmm5", "memory");
    return;
  }
#endif
  reinterpret_cast<volatile Unaligned<Unit>*>(from + sizeof(Slot))->value =
      reinterpret_cast<const volatile Unaligned<Unit>*>(from)->value;
  in_order();
}

/// Leaves the slot at `index` standing twice.
template <class Block>
[[gnu::always_inline]] inline void Node::open_gap(std::uint32_t index) {
  const std::uint32_t last = header().count - 1;
  push_slot(slot(last));
  char* const first = slot_address(index);
  char* end = slot_address(last);  // Of the slots that are still to move.
  if constexpr (sizeof(Block) == sizeof(WordPair)) {
    // Aligned, a pair never straddles two pages. Wider blocks are for processors that do not mind.
    if (end != first && reinterpret_cast<std::uintptr_t>(end) % sizeof(Block) == 0) {
      move_slots_up<std::uint64_t>(end);
    }
  }
  const std::size_t rest = static_cast<std::size_t>(end - first) % (2 * sizeof(Block));
#pragma GCC unroll 1
  for (const char* const stop = first + rest; end != stop;) {
    move_slots_up<Block>(end);
    move_slots_up<Block>(end);
  }
  if (sizeof(Block) > sizeof(WordPair) && (rest & sizeof(Block)) != 0) move_slots_up<Block>(end);
  if ((rest & sizeof(WordPair)) != 0) move_slots_up<WordPair>(end);
  if ((rest & sizeof(Slot)) != 0) move_slots_up<std::uint64_t>(end);
}

template <class Block>
[[gnu::always_inline]] inline void Node::insert_slot(std::uint32_t index, Slot fresh) {
  const std::size_t slots = header().count + 1;
  if (index + 1 == slots) {
    push_slot(fresh);
  } else {
    open_gap<Block>(index);
    store_once(slot_address(index), fresh.bits);
  }
  if (hint_stride(slots) != smallest_block) [[unlikely]]
    return Node(*this).refresh_hints();  // A copy, so that this needs no address.
  const std::size_t whole_blocks = std::min<std::size_t>(slots / smallest_block, hint_count);
#pragma GCC unroll 1
  for (std::size_t i = index / smallest_block; i < whole_blocks; ++i) {
    store(bytes() + hints_offset + i * sizeof no_hint, slot((i + 1) * smallest_block - 1).head());
  }
}

template <class Block>
[[gnu::always_inline]] inline void Node::insert(std::uint32_t index, std::string_view key,
                                                StoredValue value) {
  insert_slot<Block>(index, write_record(key, value));
}

}  // namespace shmtree::detail
