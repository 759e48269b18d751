#include "engine/node/node.hpp"

#include <cstring>

#include "engine/node/put.hpp"

namespace shmtree::detail {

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

void Node::replace(std::uint32_t index, std::string_view key, StoredValue value) {
  set_slot(index, stage({index, true}, key, value));
}

Slot Node::stage(Spot spot, std::string_view key, StoredValue value) {
  key.remove_prefix(prefix().size());
  const Slot fresh = write_record_below(bytes(), header().heap, key, value);
  header().heap = fresh.offset();
  if (!spot.exact) insert_slot<WordPair>(spot.index, {fresh.bits | Slot::deleted_flag});
  return fresh;
}

void Node::tally(Slot slot, int sign) {
  if (slot.deleted()) return;
  header().live += sign;
  header().used += sign * (sizeof(Slot) + record_size(slot));
  header().timed += slot.expires() ? sign : 0;
}

void Node::set_slot(std::uint32_t index, Slot fresh) {
  tally(slot(index), -1);
  store_once(slot_address(index), fresh.bits);
  tally(fresh, 1);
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
  refresh_hints();
}

void Node::close_gap(std::uint32_t index) {
  const std::uint32_t last = header().count - 1;
  for (; index < last; ++index) store_once(slot_address(index), slot(index + 1).bits);
  store_once(&header().count, last);
}

void Node::remove(std::uint32_t index) {
  tally(slot(index), -1);
  close_gap(index);
  refresh_hints();
}

void Node::repoint(std::uint32_t index, Page child, Undo& undo) {
  overwrite<WordPair>(value(slot(index)), ChildValue(child).stored().bytes, undo,
                      undo.bytes.data());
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

void Node::undo_overwrite(Undo& undo, const char* scratch) {
  const void* const old_bytes =
      undo.is_long() ? static_cast<const void*>(scratch + overflow_offset) : undo.bytes.data();
  std::memcpy(bytes() + undo.offset.get(), old_bytes, undo.size.get());
  undo.size.set(0);
}

void Node::mend() {
  for (std::uint32_t i = 1; i < count(); ++i) {
    if (slot(i).bits == slot(i - 1).bits) close_gap(i);
  }
  header().live = header().used = header().timed = 0;
  for (std::uint32_t i = 0; i < count(); ++i) tally(slot(i), 1);
  refresh_hints();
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
  std::uint32_t timed = 0;
  for (std::uint32_t i = begin; i < end; ++i) {
    const Slot entry = source.slot(i);
    if (entry.deleted()) continue;
    const std::uint32_t size = source.record_size(entry);
    heap -= size;
    copy_bytes(page + heap, source.record(entry), size);
    store(next_slot, entry.at(heap));
    timed += entry.expires() ? 1 : 0;
    next_slot += sizeof(Slot);
  }
  const std::uint32_t entries = (next_slot - first_slot) / sizeof(Slot);
  account_for(entries, heap);
  header().count += entries;
  header().timed += timed;
}

void Node::refresh_hints() {
  const std::uint32_t slots = header().count;
  const std::uint32_t stride = hint_stride(slots);
  for (std::uint32_t i = 0; i < hint_count; ++i) {
    const std::uint32_t end = (i + 1) * stride;
    store(bytes() + hints_offset + i * sizeof no_hint,
          end <= slots ? slot(end - 1).head() : no_hint);
  }
}

}  // namespace shmtree::detail
