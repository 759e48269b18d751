// Reading a node. This is the one place that reads bytes which a writer may be changing.
//
// A NodeView never reads outside its page and the read slack, and never loops, whatever the bytes
// are. What it returns means something only under a latch, or once the version has been checked.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/format/node_layout.hpp"
#include "engine/node/bytes.hpp"
#include "engine/node/probe.hpp"
#include "engine/node/rank.hpp"
#include "engine/node/stored_value.hpp"
#include "libshm/clock.hpp"

namespace shmtree::detail {

/// Where a key is or would go: the first slot that is not below it.
struct Spot {
  std::uint32_t index = 0;
  bool exact = false;  ///< That slot has this key, though it may be deleted.
};

/// What a search does next at one node.
struct Step {
  enum class Way : std::uint8_t { here, down, right, left };

  Way way = Way::here;
  Spot spot;
  Page next = Page::none;
};

/// Room for a node's hints, outside its page.
struct alignas(64) Hints {
  std::array<std::uint32_t, hint_count> heads;
};

class NodeView {
 public:
  NodeView(const char* page, std::uint32_t size)
      : NodeView(page, size, load_once<std::uint64_t>(page + prefix_size_offset) & longest_key) {}
  /// Another view's, from its pieces. The prefix of a torn node may have changed since.
  NodeView(const char* page, std::uint32_t size, std::size_t prefix_size)
      : page_(page),
        hints_(page + hints_offset),
        size_(size),
        prefix_size_(prefix_size),
        slots_(page + slots_offset(prefix_size)) {}

  /// For a copy of a node that has something else in place of its hints.
  [[nodiscard]] NodeView with_own_hints(Hints& hints) const;

  /// The same node, with expiry judged as at this time and not by the clock.
  [[nodiscard]] NodeView as_of(WallTime time) const {
    NodeView view = *this;
    view.time_ = time;
    return view;
  }

  [[nodiscard]] const char* page() const { return page_; }
  [[nodiscard]] std::uint32_t size() const { return size_; }
  [[nodiscard]] Page link() const { return field(&NodeHeader::link); }
  [[nodiscard]] Level level() const { return field(&NodeHeader::level); }
  [[nodiscard]] Contents contents() const { return field(&NodeHeader::contents); }
  [[nodiscard]] bool deleted() const { return contents() != Contents::node; }
  [[nodiscard]] std::uint32_t live() const { return field(&NodeHeader::live); }
  [[nodiscard]] std::uint32_t used() const { return field(&NodeHeader::used); }
  [[nodiscard]] std::uint32_t timed() const { return field(&NodeHeader::timed); }
  [[nodiscard]] std::uint32_t heap() const { return field(&NodeHeader::heap); }
  [[nodiscard]] std::uint32_t count() const {
    return field(&NodeHeader::count) & ((size_ - 1) / sizeof(Slot));
  }
  [[nodiscard]] bool is_leaf() const { return level() == Level::leaf; }
  /// Whether it ends its level, and so has an infinite fence.
  [[nodiscard]] bool is_last() const { return link() == Page::none; }
  [[nodiscard]] std::string_view prefix() const { return {page_ + prefix_offset, prefix_size_}; }
  [[nodiscard]] std::uint32_t hint(std::uint32_t i) const {
    return load_once<std::uint32_t>(hints_ + i * sizeof(std::uint32_t));
  }

  [[nodiscard]] Slot slot(std::size_t index) const {
    return {load_once<std::uint64_t>(slots_ + index * sizeof(Slot))};
  }
  [[nodiscard]] const char* record(Slot slot) const { return page_ + (slot.bits & (size_ - 1)); }
  /// For a slot that has no time of expiry.
  [[nodiscard, gnu::always_inline]] StoredValue lasting_value(Slot slot) const {
    const char* at = record(slot) + slot.tail_size();
    const ValueHeader header{load_once<std::uint16_t>(at)};
    return {{at + sizeof header, header.size()}, header.flags()};
  }
  [[nodiscard, gnu::always_inline]] StoredValue value(Slot slot) const {
    StoredValue stored = lasting_value(slot);
    stored.flags |= slot.bits & Slot::expires_flag;
    return stored;
  }
  [[nodiscard]] std::uint32_t record_size(Slot slot) const {
    return slot.tail_size() + sizeof(ValueHeader) + value(slot).bytes.size();
  }
  [[nodiscard]] Page child(std::uint32_t index) const { return child(slot(index)); }
  [[nodiscard]] Page child(Slot entry) const {
    return Page{load_once<std::uint64_t>(record(entry) + entry.tail_size()) >> 16U};
  }
  /// Whether callers see this entry. Every read and every condition of a write goes by this. One
  /// NodeView reads the clock at most once, so its answers are of one instant.
  [[nodiscard, gnu::always_inline]] bool is_present(Slot slot) const {
    if (slot.is_plain()) [[likely]]
      return true;
    return !slot.deleted() && is_present(value(slot));
  }
  /// For the value of a slot that is not deleted.
  [[nodiscard, gnu::always_inline]] bool is_present(StoredValue value) const {
    if (!value.expires()) return true;
    if (time_ == 0) time_ = shm::wall_time_ms();
    return time_ < value.expiry();
  }
  [[nodiscard]] bool has_expired(Slot slot) const { return !slot.deleted() && !is_present(slot); }
  /// Whether the key that led to `spot` is present.
  [[nodiscard, gnu::always_inline]] bool holds(Spot spot) const {
    return spot.exact && is_present(slot(spot.index));
  }
  /// Whether it takes room here, though it may have expired.
  [[nodiscard]] bool stores(Spot spot) const { return spot.exact && !slot(spot.index).deleted(); }
  /// The value with which it does, or none.
  [[nodiscard, gnu::always_inline]] StoredValue stored_at(Spot spot) const {
    if (!spot.exact) return StoredValue::none();
    const Slot entry = slot(spot.index);
    return entry.deleted() ? StoredValue::none() : value(entry);
  }
  [[nodiscard]] std::uint32_t count_present(std::uint32_t begin, std::uint32_t end) const {
    std::uint32_t present = end - begin;
    for (std::size_t i = begin; i < end; ++i) {
      if (!is_present(slot(i))) --present;
    }
    return present;
  }
  /// The first slot from `begin` on that is not deleted, or `end`. A queue has long runs of them.
  [[nodiscard]] std::uint32_t skip_deleted(std::uint32_t begin, std::uint32_t end) const {
    if (live() == 1 && begin < end && !slot(end - 1).deleted()) return end - 1;
    for (; begin + 4 <= end; begin += 4) {
      const Slot all{slot(begin).bits & slot(begin + 1).bits & slot(begin + 2).bits &
                     slot(begin + 3).bits};
      if (!all.deleted()) break;
    }
    while (begin < end && slot(begin).deleted()) ++begin;
    return begin;
  }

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
  /// For a leaf.
  [[nodiscard]] bool is_within_fence(std::string_view key) const {
    return is_last() || !precedes(leaf_fence(), key);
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

  /// The first half of locate(), which reads no record. If the spot is exact, that is only its
  /// head.
  template <class Kernel = ChosenKernel>
  [[nodiscard, gnu::always_inline]] Spot approach(const Probe& key) const {
    if (!has_prefix(key)) [[unlikely]]
      return {key.view() > prefix() ? count() : 0, false};
    const std::uint32_t head = key.head_after(prefix_size_);
    const std::uint32_t slots = count();
    const std::uint32_t index = Kernel::rank(hints_, slots_, slots, head);
    return {index, slot(index).head() == head && index < slots};
  }

  /// A quicker approach(), for the usual case: a live node that has the key's prefix and a slot
  /// whose head is not below the key's. It gives that slot's address, or else null.
  template <class Kernel>
  [[nodiscard, gnu::always_inline]] const char* find_head(const Probe& key) const {
    const std::size_t count = field(&NodeHeader::count);
    if (hint_stride(count) != smallest_block || deleted()) [[unlikely]]
      return nullptr;
    if (!has_prefix(key)) [[unlikely]]
      return nullptr;
    const char* const found = Kernel::find(hints_, slots_, count, key.head_after(prefix_size_));
    if (found == nullptr) __builtin_unreachable();  // Which spares the caller a test.
    if (found >= slots_ + count * sizeof(Slot)) [[unlikely]]
      return nullptr;
    return found;
  }
  [[nodiscard]] static Slot slot_at(const char* found) { return {load_once<std::uint64_t>(found)}; }
  [[nodiscard]] std::uint32_t index_of(const char* found) const {
    return static_cast<std::size_t>(found - slots_) / sizeof(Slot);
  }

  /// For that slot: whether the key comes before it by its head alone.
  [[nodiscard, gnu::always_inline]] bool is_above(Slot slot, const Probe& key) const {
    return slot.head() != key.head_after(prefix_size_);
  }
  /// Or whether it has the key.
  [[nodiscard, gnu::always_inline]] bool is_match(Slot slot, const Probe& key) const {
    return slot.has(key.head_after(prefix_size_), key.size() - prefix_size_) &&
           equal_roughly(key.data() + prefix_size_ + head_size, record(slot), slot.tail_size());
  }

  /// The second half.
  [[nodiscard, gnu::always_inline]] Spot arrive(const Probe& key, Spot near) const {
    if (!near.exact) return near;
    const Slot first = slot(near.index);
    if (slot(near.index + 1).head() == first.head())
      return locate_by_tail(page_, hints_, size_, prefix_size_, key, near.index);
    const int order = compare_tails(key, first);
    return {near.index + (order > 0 ? 1 : 0), order == 0};
  }

  /// The spot may be past an infinite slot.
  template <class Kernel = ChosenKernel>
  [[nodiscard, gnu::always_inline]] Spot locate(const Probe& key) const {
    return arrive(key, approach<Kernel>(key));
  }

  /// Whether a search that finds this spot has no need to go sideways. It may say no for a spot
  /// after the last slot, where only step_from() can tell.
  [[nodiscard, gnu::always_inline]] bool covers(Spot spot) const {
    return spot.index < count() && !deleted();
  }

  /// The paper's Search at one node, for a key whose node at `goal` is wanted.
  template <class Kernel = ChosenKernel>
  [[nodiscard, gnu::always_inline]] Step step(const Probe& key, Level goal) const {
    return step_from(locate<Kernel>(key), key, goal);
  }
  [[nodiscard, gnu::always_inline]] Step step_from(Spot spot, const Probe& key, Level goal) const {
    const Level here = level();
    if (!covers(spot)) [[unlikely]] {
      if (deleted()) return {Step::Way::left, {}, link()};
      if (!is_last() && (here != Level::leaf || precedes(leaf_fence(), key.view()))) {
        return {Step::Way::right, spot, link()};
      }
      if (here != Level::leaf && spot.index > 0) --spot.index;  // Nothing is above infinity.
    }
    if (here <= goal) return {Step::Way::here, spot, Page::none};
    return {Step::Way::down, spot, child(spot.index)};
  }

  /// Records are in the order of their arrival, so a scan would otherwise miss on each in turn.
  void prefetch_records() const {
    constexpr std::uint32_t most_bytes = 8192;
    const std::uint32_t begin = heap() & (size_ - 1);
    const std::uint32_t end = std::min(size_, begin + most_bytes);
    for (std::uint32_t at = begin; at < end; at += 64) __builtin_prefetch(page_ + at);
  }
  /// Asks for the start of a record, and for more where records are long.
  void prefetch_record(Slot slot) const {
    const char* const start = record(slot);
    __builtin_prefetch(start);
    __builtin_prefetch(start + 15);
    if (count() * 64 > size_) return;
    for (const std::size_t offset : {64, 128, 160}) __builtin_prefetch(start + offset);
  }
  /// Asks for the slots that approach() will read.
  template <class Kernel>
  void prefetch_slots(const Probe& key) const {
    const std::uint32_t head = key.head_after(std::min<std::size_t>(key.size(), prefix_size_));
    const std::size_t block = Kernel::hints_below(hints_, head);
    const char* first = slots_ + block * hint_stride(count()) * sizeof(Slot);
    for (const std::size_t offset : {0, 64, 128}) __builtin_prefetch(first + offset);
  }

 protected:
  [[nodiscard]] const char* slots() const { return slots_; }

 private:
  static constexpr std::size_t prefix_size_offset =
      contents_offset + offsetof(NodeHeader, prefix_size);

  template <class T>
  [[nodiscard]] T field(T NodeHeader::*member) const {
    return load_once<T>(&(reinterpret_cast<const NodeHeader*>(page_ + contents_offset)->*member));
  }

  [[nodiscard, gnu::always_inline]] bool has_prefix(const Probe& key) const {
    if (key.size() < prefix_size_) [[unlikely]]
      return false;
    return equal_roughly(key.data(), prefix().data(), prefix_size_);
  }

  /// For a key that has the prefix and the slot's head.
  [[nodiscard, gnu::always_inline]] int compare_tails(const Probe& key, Slot slot) const {
    const auto suffix_size = static_cast<std::uint32_t>(key.size() - prefix_size_);
    const std::uint32_t shared = std::max(std::min(suffix_size, slot.suffix_size()), head_size);
    const int order =
        compare_roughly(key.data() + prefix_size_ + head_size, record(slot), shared - head_size);
    return order != 0 ? order : static_cast<int>(suffix_size - slot.suffix_size());
  }

  /// Searches the run of slots, from `begin` on, that have the key's head. It takes a view in
  /// pieces, so that its callers can keep theirs in registers.
  static Spot locate_by_tail(const char* page, const char* hints, std::uint32_t size,
                             std::uint32_t prefix_size, const Probe& key, std::uint32_t begin);

  const char* page_;
  const char* hints_;
  std::uint32_t size_;
  std::size_t prefix_size_;
  const char* slots_;
  mutable WallTime time_ = 0;
};

}  // namespace shmtree::detail
