// Which threads are waiting, and for what. Any of them may die at any point here.
//
// 1. A waiter has a bit in the superblock's list. In format 3 it also has one in two rows that its
//    subject chooses. So those in both rows of a subject are its waiters, and hardly any others.
// 2. Each bit belongs to one record, which names its subject. So recovery can clear them.
// 3. A writer tries a prefix of each size that has been waited for, unless no subject has begun as
//    its key does. Those bits are never cleared.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <string_view>

#include "engine/attachment/attachment.hpp"

namespace shmtree::detail {

/// The rows of a key or a prefix. This hash takes a few instructions for each word.
struct Rows {
  [[gnu::always_inline]] static Rows of(std::string_view bytes) {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    const auto mix = [](std::uint64_t hash, std::uint64_t word) {
      return (std::rotr(hash, 29) ^ word) * golden_ratio;
    };
    const char* const at = bytes.data();
    const std::size_t size = bytes.size();
    std::uint64_t hash = size;
    if (size >= 8) {
      for (std::size_t i = 0; i + 8 < size; i += 8) hash = mix(hash, load<std::uint64_t>(at + i));
      hash = mix(hash, load<std::uint64_t>(at + size - 8));
    } else {
      const std::uint64_t last = size > 4 ? load<std::uint32_t>(at + size - 4) : 0;
      hash = mix(hash, last << 32U | head_of(at, size));
    }
    return {static_cast<std::uint32_t>(hash >> (64 - 2 * WaiterRows::row_bits))};
  }

  [[nodiscard]] std::size_t in_half(unsigned half) const {
    return bits >> (half * WaiterRows::row_bits) & ((1U << WaiterRows::row_bits) - 1);
  }

  std::uint32_t bits;
};

/// A key or a prefix, in one word. From the top bit down: a flag for a key, 7 zeros, its rows (14;
/// zero in format 2), its size (10), and its checksum (32).
struct Subject {
  static Subject of(const Attachment& index, std::string_view bytes, bool is_key);

  [[nodiscard]] bool is_key() const { return (bits & key_flag) != 0; }
  [[nodiscard]] std::size_t size() const { return bits >> 32U & 0x3FFU; }
  [[nodiscard]] Rows rows() const { return {static_cast<std::uint32_t>(bits >> rows_shift)}; }
  bool operator==(const Subject&) const = default;

  static constexpr std::uint64_t key_flag = std::uint64_t{1} << 63U;
  static constexpr unsigned rows_shift = 42;

  std::uint64_t bits;
};

inline Subject subject_of(const ThreadRecord& waiter) { return {waiter.wait_subject.get()}; }

class WaiterTable {
 public:
  explicit WaiterTable(const Attachment& index)
      : index_(index),
        rows_(index.geometry.has_format_3
                  ? reinterpret_cast<WaiterRows*>(index.start() + index.geometry.waiter_rows_offset)
                  : nullptr),
        records_(std::min({index.superblock().highest_record.load(), index.geometry.max_threads,
                           most_listed_waiters})),
        words_((records_ + waiters_per_word - 1) / waiters_per_word) {}

  [[nodiscard]] static bool can_list(Owner owner) {
    return Attachment::sign_of(owner) - 1 < most_listed_waiters;
  }
  // These three are for a record that it can list, under the subject that is in the record.
  /// `bytes` are those of the subject.
  void list(Owner owner, std::string_view bytes) const;
  void unlist(Owner owner) const;
  [[nodiscard]] bool is_listed(Owner owner) const;

  [[nodiscard]] bool is_empty() const {
    const auto words = std::span(index_.superblock().waiters).first(words_);
    return std::ranges::none_of(words, [](const auto& word) { return word.load() != 0; });
  }
  /// For format 2, which does not keep it.
  void gather(Awaited& awaited) const;

  /// Calls visit(Owner) for each waiter whose bit is in `mask`, until that returns true.
  template <class Visit>
  void find(std::uint64_t mask, Visit visit) const {
    find_among([&](std::size_t i) { return index_.superblock().waiters[i].load() & mask; }, visit);
  }
  /// The same for all that may have a subject with these rows.
  template <class Visit>
  [[gnu::always_inline]] void find(Rows rows, Visit visit) const {
    if (rows_ == nullptr) return find(~std::uint64_t{0}, visit);
    const auto in_both = [first = rows.in_half(0), second = rows.in_half(1),
                          all = rows_](std::size_t i) {
      return all[i].halves[0][first].load() & all[i].halves[1][second].load();
    };
    find_among(in_both, visit);
  }

  static std::uint64_t bit_of(Owner owner) {
    return std::uint64_t{1} << ((Attachment::sign_of(owner) - 1) % waiters_per_word);
  }

 private:
  template <class Among, class Visit>
  [[gnu::always_inline]] void find_among(Among among, Visit visit) const {
    for (std::size_t word = 0; word < words_; ++word) {
      for (std::uint64_t bits = among(word); __builtin_expect(bits != 0, false); bits &= bits - 1) {
        const std::uint32_t sign = word * waiters_per_word + std::countr_zero(bits) + 1;
        if (sign <= records_ && visit(static_cast<Owner>(sign))) return;
      }
    }
  }

  template <class Change>
  void change_bits(Owner owner, Change change) const;

  const Attachment& index_;
  WaiterRows* const rows_;  ///< Null in format 2.
  const std::uint32_t records_;
  const std::size_t words_;
};

}  // namespace shmtree::detail
