#include "engine/calls/cursor.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace shmtree::detail {

std::unique_ptr<Cursor> LeafEngine::scan(const Window& window, const ScanOptions& options) {
  return std::make_unique<LeafCursor>(*this, window, options);
}

LeafCursor::LeafCursor(LeafEngine& engine, Window window, const ScanOptions& options)
    : engine_(engine),
      window_(std::move(window)),
      keys_only_(options.keys_only),
      wanted_(options.limit),
      batch_limit_(options.limit == ScanOptions().limit ? 32 : max_entries) {}

std::span<const EntryView> LeafCursor::next_batch(Deadline& deadline) {
  while (wanted_ > 0 && !window_.empty()) {
    engine_.read_leaf(deadline, window_.probe(), window_.low_of(slice_), *this);
    read_limit_.note_success();
    // Nothing that can fail comes after the window has moved, so a failed step can be repeated.
    const bool vanished = ends_in_large_value_ && !read_large_value(deadline);
    if (slice_done_) {
      window_.pass(slice_);
    } else {
      window_.pass(entries_[count_ - 1].key);
    }
    count_ -= vanished ? 1 : 0;
    wanted_ -= count_;
    batch_limit_ = std::min(2 * batch_limit_, max_entries);
    if (count_ > 0) return {entries_.data(), count_};
  }
  return {};
}

WallTime LeafCursor::expiry_of(const EntryView& entry) const {
  const std::size_t number = &entry - entries_.data();
  return number < expiries_.size() ? expiries_[number] : never;
}

bool LeafCursor::read_large_value(Deadline& deadline) {
  EntryView& entry = entries_[count_ - 1];
  const std::optional<WallTime> expiry = engine_.read_value(deadline, entry.key, large_value_);
  if (!expiry) return false;
  // The key may have been written since its leaf was read.
  expiries_.resize(count_, never);
  expiries_.back() = *expiry;
  entry.value = large_value_;
  return true;
}

void LeafCursor::read(const NodeView& leaf, Spot spot) {
  window_.cut(leaf, spot, slice_);
  const auto most = std::min<std::uint64_t>({batch_limit_, wanted_, read_limit_.for_next_try()});
  if (most > (slice_.end - slice_.begin) / 4) leaf.prefetch_records();

  Batch batch{.slot = window_.descending() ? slice_.end - 1 : slice_.begin,
              .slots_end = window_.descending() ? slice_.begin - 1 : slice_.end,
              .entry = entries_.data(),
              .entries_end = entries_.data() + most,
              .out = bytes_.data()};
  expiries_.clear();
  Stop stop = fill<Expiring::stop>(leaf, batch);
  if (stop == Stop::expiring_entry) stop = fill<Expiring::judge>(leaf, batch);
  count_ = batch.entry - entries_.data();
  slice_done_ = batch.slot == batch.slots_end;
  ends_in_large_value_ = stop == Stop::large_value;
}

template <LeafCursor::Expiring expiring>
[[gnu::noinline]] LeafCursor::Stop LeafCursor::fill(const NodeView& shared_leaf, Batch& batch) {
  // Copies stay in registers across the stores below.
  const NodeView leaf = shared_leaf;
  auto [index, slots_end, entry, entries_end, out] = batch;
  const std::string_view prefix = leaf.prefix();
  const std::size_t value_mask = keys_only_ ? 0 : std::numeric_limits<std::size_t>::max();
  const std::uint32_t stride = window_.descending() ? -1 : 1;
  const char* const bytes_end = bytes_.data() + max_bytes;

  Stop stop = Stop::end;
  for (; index != slots_end && entry != entries_end && out < bytes_end; index += stride) {
    const Slot slot = leaf.slot(index);
    if (!slot.is_plain()) [[unlikely]] {
      if (expiring == Expiring::stop && !slot.deleted()) {
        stop = Stop::expiring_entry;
        break;
      }
      if (expiring == Expiring::stop || !leaf.is_present(slot)) continue;
    }
    // Prefix, head and record, one after the other, are the key, a ValueHeader and the value.
    const StoredValue value =
        expiring == Expiring::stop ? leaf.lasting_value(slot) : leaf.value(slot);
    const std::size_t value_size = value.bytes.size() & value_mask;
    const std::size_t record_size = slot.tail_size() + sizeof(ValueHeader) + value_size;
    char* const record = out + prefix.size() + head_size;
    copy_in_blocks(out, prefix.data(), prefix.size());
    store(record - head_size, __builtin_bswap32(slot.head()));
    copy_in_blocks(record, leaf.record(slot), record_size);
    *entry++ = {{out, prefix.size() + slot.suffix_size()},
                {record + record_size - value_size, value_size}};
    out = record + record_size;
    if (value.expires()) {
      entry[-1].value = entry[-1].value.substr(0, value.payload().size());
      expiries_.resize(entry - entries_.data(), never);
      expiries_.back() = value.expiry();
    }
    if (value.large() && value_mask != 0) [[unlikely]] {
      stop = Stop::large_value;
      index += stride;
      break;
    }
  }
  batch = {index, slots_end, entry, entries_end, out};
  return stop;
}

}  // namespace shmtree::detail
