// Reading a node. This is the one place that reads bytes which a writer may be changing.
//
// A NodeView never reads outside its page and the read slack, and never loops, whatever the bytes
// are. What it returns means something only under a latch, or once the version has been checked.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/node/bytes.hpp"
#include "engine/node/layout.hpp"
#include "engine/node/rank.hpp"

namespace shmtree::detail {

/// Where a key is or would go: the first slot that is not below it.
struct Spot {
  std::uint32_t index = 0;
  bool exact = false;  ///< That slot has this key, though it may be deleted.
};

/// A value as a node stores it: the bytes themselves, a LargeValue, or a child's page number.
struct StoredValue {
  std::string_view bytes;
  bool large = false;

  [[nodiscard]] LargeValue as_large() const { return load<LargeValue>(bytes.data()); }
};

/// What a search does next at one node.
struct Step {
  enum class Way : std::uint8_t { here, down, right, left };

  Way way = Way::here;
  Spot spot;
  Page next = Page::none;
};

class NodeView {
 public:
  NodeView(const char* page, std::uint32_t size)
      : page_(page),
        size_(size),
        prefix_size_(field(&NodeHeader::prefix_size) & longest_key),
        slots_(page + slots_offset(prefix_size_)) {}

  [[nodiscard]] const char* page() const { return page_; }
  [[nodiscard]] std::uint32_t size() const { return size_; }
  [[nodiscard]] Page link() const { return field(&NodeHeader::link); }
  [[nodiscard]] Level level() const { return field(&NodeHeader::level); }
  [[nodiscard]] Contents contents() const { return field(&NodeHeader::contents); }
  [[nodiscard]] bool deleted() const { return contents() != Contents::node; }
  [[nodiscard]] std::uint32_t live() const { return field(&NodeHeader::live); }
  [[nodiscard]] std::uint32_t used() const { return field(&NodeHeader::used); }
  [[nodiscard]] std::uint32_t heap() const { return field(&NodeHeader::heap); }
  [[nodiscard]] std::uint32_t count() const {
    return std::min<std::uint32_t>(field(&NodeHeader::count), size_ / sizeof(Slot));
  }
  [[nodiscard]] bool is_leaf() const { return level() == Level::leaf; }
  /// Whether it ends its level, and so has an infinite fence.
  [[nodiscard]] bool is_last() const { return link() == Page::none; }
  [[nodiscard]] std::string_view prefix() const { return {page_ + prefix_offset, prefix_size_}; }
  [[nodiscard]] std::uint32_t hint(std::uint32_t i) const {
    return load_once<std::uint32_t>(page_ + hints_offset + i * sizeof(std::uint32_t));
  }

  [[nodiscard]] Slot slot(std::uint32_t index) const {
    return {load_once<std::uint64_t>(slots_ + index * sizeof(Slot))};
  }
  [[nodiscard]] const char* record(Slot slot) const {
    return page_ + (slot.offset() & (size_ - 1));
  }
  [[nodiscard]] StoredValue value(Slot slot) const {
    const char* at = record(slot) + slot.tail_size();
    const ValueHeader header{load_once<std::uint16_t>(at)};
    return {{at + sizeof header, header.size()}, header.large()};
  }
  [[nodiscard]] std::uint32_t record_size(Slot slot) const {
    return slot.tail_size() + sizeof(ValueHeader) + value(slot).bytes.size();
  }
  [[nodiscard]] Page child(std::uint32_t index) const {
    const Slot entry = slot(index);
    return Page{load_once<std::uint64_t>(record(entry) + entry.tail_size()) >> 16U};
  }
  /// Whether the key that led to `spot` is present.
  [[nodiscard]] bool holds(Spot spot) const { return spot.exact && !slot(spot.index).deleted(); }

  std::string_view key(Slot slot, KeyBuffer& buffer) const {
    char* out = buffer.data();
    copy_roughly(out, prefix().data(), prefix_size_);
    store(out + prefix_size_, __builtin_bswap32(slot.head()));
    copy_roughly(out + prefix_size_ + head_size, record(slot), slot.tail_size());
    buffer.resize(prefix_size_ + slot.suffix_size());
    return buffer.view();
  }
  [[nodiscard]] std::string_view leaf_fence() const {
    const std::uint32_t fence_size = field(&NodeHeader::fence_size) & longest_key;
    return {page_ + size_ - fence_size, fence_size};
  }
  /// For the last node of a level, a string above all keys.
  std::string_view fence(KeyBuffer& buffer) const {
    if (!is_last() && !is_leaf()) return key(slot(std::max(count(), 1U) - 1), buffer);
    buffer.assign(is_last() ? above_all_keys() : leaf_fence());
    return buffer.view();
  }

  /// The bytes that the node would take after a clean-up.
  [[nodiscard]] std::size_t footprint() const {
    return slots_offset(prefix_size_) + used() + leaf_fence().size();
  }

  [[nodiscard]] Spot locate(std::string_view key) const { return locate_among(key, count()); }

  /// The paper's Search at one node, for a key whose node at `goal` is wanted.
  [[nodiscard, gnu::always_inline]] Step step(std::string_view key, Level goal) const {
    const Page right = link();
    if (deleted()) [[unlikely]]
      return {Step::Way::left, {}, right};
    const Level here = level();
    const std::uint32_t slots = count();
    const bool ends_in_infinity = right == Page::none && here != Level::leaf && slots != 0;
    const Spot spot = locate_among(key, slots - (ends_in_infinity ? 1 : 0));
    if (spot.index == slots && right != Page::none && (here != Level::leaf || key > leaf_fence()))
        [[unlikely]] {
      return {Step::Way::right, spot, right};
    }
    if (here <= goal) return {Step::Way::here, spot, Page::none};
    return {Step::Way::down, spot, child(spot.index)};
  }

  // Ask for the memory that a search for `key` will need next.
  void prefetch_slots(std::string_view key) const {
    const std::uint32_t head = head_after_prefix(key);
    std::uint32_t block = 0;
    for (std::size_t i = 0; i < hint_count; ++i) {
      block += load<std::uint32_t>(page_ + hints_offset + i * sizeof head) < head ? 1 : 0;
    }
    const char* first = slots_ + std::size_t{block} * hint_stride(count()) * sizeof(Slot);
    for (const std::size_t offset : {0, 64, 127}) __builtin_prefetch(first + offset);
  }
  void prefetch_record(std::string_view key) const {
    const char* first = record(slot(rank_of(head_after_prefix(key))));
    for (const std::size_t offset : {0, 15}) __builtin_prefetch(first + offset);
  }

  [[nodiscard]] bool has_prefix_of(std::string_view key) const {
    return key.size() >= prefix_size_ &&
           compare_bytes(key.data(), prefix().data(), prefix_size_) == 0;
  }

 protected:
  [[nodiscard]] const char* slots() const { return slots_; }

 private:
  template <class T>
  [[nodiscard]] T field(T NodeHeader::*member) const {
    return load_once<T>(&(reinterpret_cast<const NodeHeader*>(page_ + contents_offset)->*member));
  }

  [[nodiscard]] std::uint32_t head_after_prefix(std::string_view key) const {
    key.remove_prefix(std::min<std::size_t>(key.size(), prefix_size_));
    return head_of(key.data(), key.size());
  }

  [[nodiscard]] std::uint32_t rank_of(std::uint32_t head) const {
    return rank(page_ + hints_offset, slots_, count(), head);
  }

  /// For a suffix and a slot whose heads are equal.
  [[nodiscard]] int compare_tails(std::string_view suffix, Slot slot) const {
    const std::size_t shared = std::min<std::size_t>(suffix.size(), slot.suffix_size());
    if (shared > head_size) {
      const int order = compare_bytes(suffix.data() + head_size, record(slot), shared - head_size);
      if (order != 0) return order;
    }
    return int{suffix.size() > shared} - int{slot.suffix_size() > shared};
  }

  [[nodiscard, gnu::always_inline]] Spot locate_among(std::string_view key,
                                                      std::uint32_t count) const {
    if (prefix_size_ != 0) {
      const std::size_t shared = std::min<std::size_t>(key.size(), prefix_size_);
      const int order = compare_bytes(key.data(), prefix().data(), shared);
      if (order != 0 || shared < prefix_size_) [[unlikely]]
        return {order > 0 ? count : 0, false};
      key.remove_prefix(prefix_size_);
    }
    const std::uint32_t head = head_of(key.data(), key.size());
    const std::uint32_t index = std::min(rank_of(head), count);
    const Slot first = slot(index);
    if (index == count || first.head() != head) return {index, false};
    if (slot(index + 1).head() == head) return locate_by_tail(key, head, index, count);
    const int order = compare_tails(key, first);
    return {index + (order > 0 ? 1 : 0), order == 0};
  }

  /// Searches the run of slots, from `begin` on, that have this head.
  [[nodiscard]] Spot locate_by_tail(std::string_view suffix, std::uint32_t head,
                                    std::uint32_t begin, std::uint32_t count) const;

  const char* page_;
  std::uint32_t size_;
  std::uint32_t prefix_size_;
  const char* slots_;
};

}  // namespace shmtree::detail
