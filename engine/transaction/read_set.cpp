// An entry is kept as its sizes and flags, its key, and its stored value, or only its time of
// expiry if the value was not read. A large value has a stamp, which differs whenever it has been
// written.
#include "engine/transaction/read_set.hpp"

#include <algorithm>
#include <utility>

namespace shmtree::detail {
namespace {

/// Returns use(parts...), for the pieces of the entry as it is kept.
template <class Use>
auto with_parts(const LeafEntry& entry, Reading reading, Use use) {
  std::string_view value = entry.value.bytes;
  std::uint32_t form = entry.value.form();
  if (reading == Reading::keys) {
    value.remove_prefix(entry.value.payload().size());
    form = 0;
  }
  const std::uint64_t head = std::uint64_t{form} << 32U | value.size() << 16U | entry.key.size();
  return use(bytes_of(head), entry.key, value);
}

/// Takes the leaf's entries in the range off the front of `expected`. False if they are not there.
bool match(const NodeView& leaf, std::string_view low, const Read& read,
           std::string_view& expected) {
  const auto take = [&expected](std::string_view part) {
    if (!expected.starts_with(part)) return false;
    expected.remove_prefix(part.size());
    return true;
  };
  const auto take_all = [&take](auto... parts) { return (take(parts) && ...); };
  KeyBuffer buffer;
  const std::uint32_t end = leaf.locate(read.end).index;
  for (std::uint32_t i = leaf.locate(low).index; i < end; ++i) {
    const Slot slot = leaf.slot(i);
    if (leaf.is_present(slot) &&
        !with_parts({leaf.key(slot, buffer), leaf.value(slot)}, read.reading, take_all)) {
      return false;
    }
  }
  return true;
}

}  // namespace

inline Read ReadSet::at(std::size_t number) const {
  const Place& place = places_[number];
  const char* const low = bytes_.view().data() + place.offset;
  const char* const end = low + place.low_size;
  const std::size_t next = number + 1 < count() ? places_[number + 1].offset : bytes_.size();
  return {{low, place.low_size},
          {end, place.end_size},
          {end + place.end_size, bytes_.view().data() + next},
          place.leaf,
          place.reading};
}

void ReadSet::add(std::string_view low, std::string_view end, const LeafEntry* entry,
                  PageVersion leaf, Reading reading) {
  // First, so that a failure cannot leave bytes without their place.
  if (count() == places_.capacity()) places_.reserve(2 * count());
  const std::size_t offset = bytes_.size();
  if (entry == nullptr) {
    bytes_.append(low, end);
    misses_ += 1;
  } else {
    with_parts(*entry, reading, [&](auto... parts) { bytes_.append(low, end, parts...); });
    first_expiry_ = std::min(first_expiry_, entry->value.expiry());
  }
  places_.push_back({offset, low.size(), end.size(), leaf, reading});
  if (count() > marked_ + 1 && places_[count() - 2].leaf == leaf) join_last_two();
}

void ReadSet::cut_back_to(const Mark& mark) {
  places_.resize(mark.count);
  bytes_.cut_back_to(mark.bytes);
  misses_ = mark.misses;
  first_expiry_ = mark.first_expiry;
}

/// The steps of a scan through one leaf make one range, which takes less room than they do.
void ReadSet::join_last_two() {
  constexpr std::size_t longest_joined = 1024;  // Joining copies it.
  Read lower = at(count() - 2);
  Read upper = at(count() - 1);
  if (lower.reading != upper.reading || lower.entries.size() > longest_joined) return;
  if (lower.end != upper.low) std::swap(lower, upper);
  if (lower.end != upper.low) return;
  SmallBytes joined;
  joined.append(lower.low, upper.end, lower.entries, upper.entries);
  places_.pop_back();
  places_.back().low_size = lower.low.size();
  places_.back().end_size = upper.end.size();
  bytes_.cut_back_to(places_.back().offset);
  bytes_.append(joined.view());
}

ReadSet::Sorted ReadSet::sorted() const {
  Sorted reads;
  reads.reserve(count());
  for (std::size_t i = 0; i < count(); ++i) reads.push_back(at(i));
  std::sort(reads.data(), reads.data() + reads.size(),
            [](const Read& a, const Read& b) { return precedes(a.low, b.low); });
  return reads;
}

bool ReadCheck::pass(const NodeView& leaf, PageVersion now) {
  // Most often, the reads that begin in a leaf are unchanged, and none began before it.
  while (begun_.empty() && !waiting_.empty() && waiting_.front().leaf == now) skip();
  if (begun_.empty() && (waiting_.empty() || !leaf.is_within_fence(waiting_.front().low)))
    return true;

  KeyBuffer beyond;
  beyond.assign(leaf.leaf_fence());
  beyond.advance();
  std::vector<Unfinished> unfinished;
  const auto holds = [&](const Read& read, std::string_view low, std::string_view expected) {
    if (!match(leaf, low, read, expected)) return false;
    if (leaf.is_last() || read.end <= beyond.view()) return expected.empty();
    unfinished.push_back({&read, expected});
    return true;
  };
  for (const auto& [read, expected] : begun_) {
    if (!holds(*read, resume_, expected)) return false;
  }
  for (; !waiting_.empty() && leaf.is_within_fence(waiting_.front().low); skip()) {
    const Read& read = waiting_.front();
    if (read.leaf != now && !holds(read, read.low, read.entries)) return false;
  }
  begun_ = std::move(unfinished);
  if (!begun_.empty()) resume_ = beyond.view();
  return true;
}

}  // namespace shmtree::detail
