// An entry is kept as the key's size (2) and the key, and if values were read, a ValueHeader and
// the stored value. That of a large value has a stamp, which differs whenever the value has been
// written.
#include "engine/transaction/read_set.hpp"

#include <algorithm>
#include <utility>

namespace shmtree::detail {
namespace {

/// Calls part(std::string_view) for each piece of the entry as it is kept.
template <class Part>
void for_each_part(const LeafEntry& entry, Reading reading, Part part) {
  const auto number = [&part](std::uint16_t bits) {
    part({reinterpret_cast<const char*>(&bits), sizeof bits});
  };
  number(entry.key.size());
  part(entry.key);
  if (reading == Reading::keys) return;
  number(entry.value.bytes.size() | (entry.value.large ? ValueHeader::large_flag : 0));
  part(entry.value.bytes);
}

/// Takes the leaf's entries in the range off the front of `expected`. False if they are not there.
bool match(const NodeView& leaf, std::string_view low, const Read& read,
           std::string_view& expected) {
  KeyBuffer buffer;
  bool same = true;
  const std::uint32_t end = leaf.locate(std::string_view(read.end)).index;
  for (std::uint32_t i = leaf.locate(low).index; i < end && same; ++i) {
    const Slot slot = leaf.slot(i);
    if (!NodeView::is_present(slot)) continue;
    for_each_part({leaf.key(slot, buffer), leaf.value(slot)}, read.reading,
                  [&](std::string_view part) {
                    same = same && expected.starts_with(part);
                    if (same) expected.remove_prefix(part.size());
                  });
  }
  return same;
}

}  // namespace

void ReadSet::add(std::string_view low, std::string_view end, const std::optional<LeafEntry>& entry,
                  PageVersion leaf, Reading reading) {
  std::string kept;
  if (entry) {
    kept.reserve(2 * sizeof(std::uint16_t) + entry->key.size() +
                 (reading == Reading::values ? entry->value.bytes.size() : 0));
    for_each_part(*entry, reading, [&kept](std::string_view part) { kept.append(part); });
  }
  cost_ += kept.size();

  // The steps of a scan through one leaf make one range.
  Read* const last = reads_.empty() ? nullptr : &reads_.back();
  const bool alike = last != nullptr && last->leaf == leaf && last->reading == reading;
  if (alike && last->end == low) {
    last->entries.append(kept);
    last->end = end;
  } else if (alike && last->low == end) {
    last->entries.insert(0, kept);
    last->low = low;
  } else {
    constexpr std::size_t usual_count = 4;
    if (reads_.empty()) reads_.reserve(usual_count);
    reads_.push_back({std::string(low), std::string(end), std::move(kept), leaf, reading});
    cost_ += sizeof(Read) + low.size() + end.size();
  }
}

std::vector<const Read*> ReadCheck::in_order(const ReadSet& set) {
  std::vector<const Read*> sorted(set.reads().size());
  std::ranges::transform(set.reads(), sorted.begin(), [](const Read& read) { return &read; });
  std::ranges::sort(sorted, {}, &Read::low);
  return sorted;
}

bool ReadCheck::pass(const NodeView& leaf, PageVersion now) {
  const bool last = leaf.is_last();
  KeyBuffer beyond;
  beyond.assign(leaf.leaf_fence());
  beyond.advance();

  std::vector<Unfinished> unfinished;
  const auto holds = [&](const Read& read, std::string_view low, std::string_view expected) {
    if (!match(leaf, low, read, expected)) return false;
    if (last || read.end <= beyond.view()) return expected.empty();
    unfinished.push_back({&read, expected});
    return true;
  };
  for (const auto& [read, expected] : begun_) {
    if (!holds(*read, resume_, expected)) return false;
  }
  for (; !waiting_.empty() && (last || waiting_.front()->low < beyond.view()); skip()) {
    const Read& read = *waiting_.front();
    if (read.leaf != now && !holds(read, read.low, read.entries)) return false;
  }
  begun_ = std::move(unfinished);
  if (!begun_.empty()) resume_ = beyond.view();
  return true;
}

}  // namespace shmtree::detail
