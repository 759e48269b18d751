#include "engine/node/node.hpp"

#include <cstring>

namespace shmtree::detail {
namespace {

/// A store across two of the system's pages may fault on one, and on aarch64 still change the
/// other.
bool straddles(const char* address, std::size_t size) {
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
  store<std::uint16_t>(record + tail_size,
                       value.bytes.size() | (value.large ? ValueHeader::large_flag : 0));
  copy_bytes(record + tail_size + sizeof(ValueHeader), value.bytes.data(), value.bytes.size());
  return slot.at(offset);
}

}  // namespace

Node Node::format(char* page, std::uint32_t size, Level level, Page link, std::string_view prefix,
                  std::string_view fence) {
  if (level != Level::leaf || link == Page::none) fence = {};
  NodeHeader header{};
  header.link = link;
  header.heap = size - fence.size();
  header.prefix_size = prefix.size();
  header.fence_size = fence.size();
  header.level = level;
  store(page + contents_offset, header);
  std::memset(page + hints_offset, 0xFF, prefix_offset - hints_offset);
  copy_bytes(page + prefix_offset, prefix.data(), prefix.size());
  copy_bytes(page + header.heap, fence.data(), fence.size());
  in_order();
  return {page, size};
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
  return slot;
}

inline void Node::push_slot(Slot slot) {
  const std::uint32_t index = header().count;
  store_once(slot_address(index), slot.bits);
  store_once(&header().count, index + 1);
}

[[gnu::always_inline]] inline void Node::insert_slot(std::uint32_t index, Slot slot) {
  const std::uint32_t old_count = header().count;
  if (index == old_count) {
    push_slot(slot);
  } else {
    open_gap(index);
    store_once(slot_address(index), slot.bits);
  }
  refresh_hints(hint_stride(old_count) == hint_stride(old_count + 1) ? index : 0);
}

void Node::put(Spot spot, std::string_view key, StoredValue value, Undo& undo) {
  if (holds(spot)) {
    const Slot old = slot(spot.index);
    if (can_overwrite(old, value)) return overwrite(old, value.bytes, undo);
    header().used -= sizeof(Slot) + record_size(old);
    header().live -= 1;
  }
  const Slot fresh = write_record(key, value);
  if (spot.exact) return store_once(slot_address(spot.index), fresh.bits);
  insert_slot(spot.index, fresh);
}

Slot Node::stage(Spot spot, std::string_view key, StoredValue value) {
  key.remove_prefix(prefix().size());
  const Slot fresh = write_record_below(bytes(), header().heap, key, value);
  header().heap = fresh.offset();
  if (!spot.exact) insert_slot(spot.index, {fresh.bits | Slot::deleted_flag});
  return fresh;
}

void Node::set_slot(std::uint32_t index, Slot fresh) {
  if (const Slot old = slot(index); !old.deleted()) {
    header().used -= sizeof(Slot) + record_size(old);
    header().live -= 1;
  }
  store_once(slot_address(index), fresh.bits);
  if (fresh.deleted()) return;
  header().used += sizeof(Slot) + record_size(fresh);
  header().live += 1;
}

void Node::append_all(std::span<const EntryView> entries) {
  char* const page = bytes();
  const std::size_t prefix_size = prefix().size();
  const std::uint32_t old_count = header().count;
  char* next_slot = slot_address(old_count);
  std::uint32_t heap = header().heap;
  for (auto [key, value] : entries) {
    key.remove_prefix(prefix_size);
    const Slot slot = write_record_below(page, heap, key, {value});
    heap = slot.offset();
    store(next_slot, slot);
    next_slot += sizeof slot;
  }
  account_for(entries.size(), heap);
  store_once<std::uint32_t>(&header().count, old_count + entries.size());
  refresh_hints(0);
}

void Node::overwrite(Slot slot, std::string_view value, Undo& undo) {
  char* target = const_cast<char*>(this->value(slot).bytes.data());
  if (value.size() == sizeof(std::uint64_t) && !straddles(target, value.size())) [[likely]] {
    return store_once(target, load<std::uint64_t>(value.data()));
  }
  overwrite_bytes(target, value, undo);
}

[[gnu::noinline]] void Node::overwrite_bytes(char* target, std::string_view value, Undo& undo) {
  // One store will do for the eight bytes that end where a small value does.
  char* window = target + value.size() - sizeof(std::uint64_t);
  if (value.size() <= sizeof(std::uint64_t) && !straddles(window, sizeof(std::uint64_t))) {
    auto merged = load<std::array<char, sizeof(std::uint64_t)>>(window);
    copy_bytes(merged.data() + merged.size() - value.size(), value.data(), value.size());
    return store_once(window, load<std::uint64_t>(merged.data()));
  }
  std::memcpy(undo.bytes.data(), target, value.size());
  undo.offset.set(target - bytes());
  undo.size.set(value.size());
  std::memcpy(target, value.data(), value.size());
  undo.size.set(0);
}

/// Leaves the slot at `index` standing twice.
void Node::open_gap(std::uint32_t index) {
  const std::uint32_t last = header().count - 1;
  push_slot(slot(last));
  const char* const goal = slot_address(index);
  char* gap = slot_address(last);
  const auto move_one = [&gap] {
    store_once(gap, load_once<std::uint64_t>(gap - sizeof(Slot)));
    gap -= sizeof(Slot);
  };
  // Aligned, a pair never straddles two pages.
  if (gap != goal && reinterpret_cast<std::uintptr_t>(gap) % sizeof(WordPair) == 0) move_one();
#pragma GCC unroll 4
  for (; gap >= goal + sizeof(WordPair); gap -= sizeof(WordPair)) {
    store_once(gap - sizeof(Slot), load_once<WordPair>(gap - sizeof(WordPair)));
  }
  if (gap != goal) move_one();
}

void Node::close_gap(std::uint32_t index) {
  const std::uint32_t last = header().count - 1;
  for (; index < last; ++index) store_once(slot_address(index), slot(index + 1).bits);
  store_once(&header().count, last);
}

void Node::remove(std::uint32_t index) {
  header().used -= sizeof(Slot) + record_size(slot(index));
  header().live -= 1;
  close_gap(index);
  refresh_hints(0);
}

void Node::mark_deleted(Page absorber) {
  header().link = absorber;
  header().contents = Contents::deleted_node;
}

void Node::copy_from(const NodeView& source) {
  const std::size_t slots_end =
      slots_offset(source.prefix().size()) + source.count() * sizeof(Slot);
  std::memcpy(bytes() + contents_offset, source.page() + contents_offset,
              slots_end - contents_offset);
  std::memcpy(bytes() + source.heap(), source.page() + source.heap(), size() - source.heap());
}

void Node::undo_overwrite(Undo& undo) {
  std::memcpy(bytes() + undo.offset.get(), undo.bytes.data(), undo.size.get());
  undo.size.set(0);
}

void Node::mend() {
  for (std::uint32_t i = 1; i < count(); ++i) {
    if (slot(i).bits == slot(i - 1).bits) close_gap(i);
  }
  header().live = 0;
  header().used = 0;
  for (std::uint32_t i = 0; i < count(); ++i) {
    if (slot(i).deleted()) continue;
    header().live += 1;
    header().used += sizeof(Slot) + record_size(slot(i));
  }
  refresh_hints(0);
}

void Node::append(std::string_view key, StoredValue value) { push_slot(write_record(key, value)); }

void Node::append_infinity(StoredValue value) {
  push_slot(Slot::infinity().at(write_record(prefix(), value).offset()));
}

void Node::append_from(const NodeView& source, std::uint32_t begin, std::uint32_t end) {
  if (source.prefix().size() == prefix().size()) return append_verbatim(source, begin, end);
  KeyBuffer buffer;
  for (std::uint32_t i = begin; i < end; ++i) {
    const Slot entry = source.slot(i);
    if (entry.infinite()) {
      append_infinity(source.value(entry));
    } else if (!entry.deleted()) {
      push_slot(write_record(source.key(entry, buffer), source.value(entry)));
    }
  }
}

void Node::append_verbatim(NodeView source, std::uint32_t begin, std::uint32_t end) {
  char* const page = bytes();
  char* const first_slot = slot_address(header().count);
  char* next_slot = first_slot;
  std::uint32_t heap = header().heap;
  for (std::uint32_t i = begin; i < end; ++i) {
    const Slot entry = source.slot(i);
    if (entry.deleted()) continue;
    const std::uint32_t size = source.record_size(entry);
    heap -= size;
    copy_bytes(page + heap, source.record(entry), size);
    store(next_slot, entry.at(heap));
    next_slot += sizeof(Slot);
  }
  const std::uint32_t entries = (next_slot - first_slot) / sizeof(Slot);
  account_for(entries, heap);
  header().count += entries;
}

void Node::refresh_hints(std::uint32_t first_changed) {
  const std::uint32_t slots = header().count;
  const std::uint32_t stride = hint_stride(slots);
  const unsigned shift = std::countr_zero(stride);
  const std::uint32_t whole_blocks = std::min(slots >> shift, hint_count);
  char* hints = bytes() + hints_offset;
  for (std::uint32_t i = first_changed >> shift; i < whole_blocks; ++i) {
    store(hints + i * sizeof no_hint, slot((i + 1) * stride - 1).head());
  }
  if (first_changed != 0) return;
  for (std::uint32_t i = whole_blocks; i < hint_count; ++i) {
    store(hints + i * sizeof no_hint, no_hint);
  }
}

}  // namespace shmtree::detail
