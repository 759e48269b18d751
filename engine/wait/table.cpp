#include "engine/wait/table.hpp"

#include "engine/format/checksum.hpp"

namespace shmtree::detail {
namespace {

std::size_t word_of(Owner owner) { return (Attachment::sign_of(owner) - 1) / waiters_per_word; }

void note(Awaited& awaited, Subject subject, std::string_view bytes) {
  if (subject.size() > longest_key) return;  // No key has such a prefix.
  (subject.is_key() ? awaited.key_sizes : awaited.prefix_sizes).add(subject.size());
  if (!bytes.empty()) return awaited.first_bytes.add(static_cast<unsigned char>(bytes.front()));
  for (std::atomic<std::uint64_t>& word : awaited.first_bytes.words) {
    if (word != ~std::uint64_t{0}) word = ~std::uint64_t{0};
  }
}

}  // namespace

Subject Subject::of(const Attachment& index, std::string_view bytes, bool is_key) {
  bytes = bytes.substr(0, longest_key + 1);
  const std::uint64_t rows = index.geometry.has_format_3 ? Rows::of(bytes).bits : 0;
  return {(is_key ? key_flag : 0) | rows << rows_shift | bytes.size() << 32U | crc32c(bytes)};
}

template <class Change>
void WaiterTable::change_bits(Owner owner, Change change) const {
  if (rows_ != nullptr) {
    const Rows rows = subject_of(index_.record(owner)).rows();
    WaiterRows& own = rows_[word_of(owner)];
    for (const unsigned half : {0, 1}) change(own.halves[half][rows.in_half(half)]);
  }
  change(index_.superblock().waiters[word_of(owner)]);
}

void WaiterTable::list(Owner owner, std::string_view bytes) const {
  if (rows_ != nullptr) note(index_.superblock().awaited, subject_of(index_.record(owner)), bytes);
  change_bits(owner, [owner](std::atomic<std::uint64_t>& word) { word |= bit_of(owner); });
}

void WaiterTable::unlist(Owner owner) const {
  change_bits(owner, [owner](std::atomic<std::uint64_t>& word) { word &= ~bit_of(owner); });
}

bool WaiterTable::is_listed(Owner owner) const {
  return (index_.superblock().waiters[word_of(owner)].load() & bit_of(owner)) != 0;
}

void WaiterTable::gather(Awaited& awaited) const {
  find(~std::uint64_t{0}, [&](Owner waiter) {
    note(awaited, subject_of(index_.record(waiter)), {});
    return false;
  });
}

}  // namespace shmtree::detail
