// The bytes of a node.
//
//   | page header | node header | hints | prefix | slots ->    free    <- records | leaf's fence |
//   0             32            64      128
//
// 1. Slots are in strict key order, deleted ones included. Only leaves have deleted slots.
// 2. Every key starts with the prefix. Of the rest, the suffix, the first four bytes are the slot's
//    head and the others are the record's tail. A record is: tail, ValueHeader, value.
// 3. No key is above the fence. A branch's fence is its last key. The last node of a level has no
//    link and no fence; in a branch its last slot is marked infinite.
// 4. The counts and the hints follow from the slots, so recovery can work them out again.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "engine/format/page.hpp"

namespace shmtree::detail {

inline constexpr std::uint32_t longest_key = 511;
inline constexpr std::uint32_t longest_inline_value = 8191;
inline constexpr std::uint32_t head_size = 4;
inline constexpr std::uint32_t child_size = 6;

enum class Contents : std::uint8_t { node, deleted_node, overflow };

struct NodeHeader {
  Page link;            ///< The right sibling; in a deleted node, the node that absorbed it.
  std::uint32_t count;  ///< Slots.
  std::uint32_t live;   ///< Slots that are not deleted.
  std::uint32_t heap;   ///< The offset of the lowest record.
  std::uint32_t used;   ///< Bytes in live slots and their records.
  std::uint16_t prefix_size;
  std::uint16_t fence_size;
  Level level;
  Contents contents;
  std::uint16_t timed;  ///< Live slots that expire. Writers of older formats may leave it wrong.
};

/// Hint i is the head of the last slot in the i-th block of `hint_stride` slots, if it is whole.
inline constexpr std::uint32_t hint_count = 16;
inline constexpr std::uint32_t no_hint = 0xFFFFFFFF;
inline constexpr std::uint32_t smallest_block = 16;
constexpr std::uint32_t hint_stride(std::uint32_t count) {
  constexpr std::uint32_t blocks = hint_count + 1;
  if (count <= blocks * smallest_block) [[likely]]
    return smallest_block;
  return std::bit_ceil((count + blocks - 1) / blocks);
}

inline constexpr std::uint32_t hints_offset = contents_offset + sizeof(NodeHeader);
inline constexpr std::uint32_t prefix_offset = hints_offset + hint_count * sizeof(std::uint32_t);
constexpr std::size_t slots_offset(std::size_t prefix_size) {
  return prefix_offset + ((prefix_size + 7) & ~std::size_t{7});
}

/// From the top bit down: head (32), suffix size (9), expires, infinite, deleted, offset (20).
/// The head is big-endian and padded with zeros, so that heads order as their keys do.
struct Slot {
  std::uint64_t bits;

  static constexpr std::uint64_t offset_mask = (1U << 20U) - 1;
  static constexpr std::uint64_t deleted_flag = 1U << 20U;
  static constexpr std::uint64_t infinite_flag = 1U << 21U;
  static constexpr std::uint64_t expires_flag = 1U << 22U;  ///< The record ends in a WallTime.
  static constexpr unsigned suffix_shift = 23;

  static Slot of(std::uint32_t head, std::uint32_t suffix_size) {
    return {std::uint64_t{head} << 32U | std::uint64_t{suffix_size} << suffix_shift};
  }
  static Slot infinity() { return {of(no_hint, 0).bits | infinite_flag}; }
  [[nodiscard]] Slot at(std::uint32_t offset) const { return {(bits & ~offset_mask) | offset}; }

  /// Whether it is live and never expires.
  [[nodiscard]] bool is_plain() const { return (bits & (deleted_flag | expires_flag)) == 0; }
  [[nodiscard]] bool has(std::uint32_t head, std::uint32_t suffix_size) const {
    return (bits ^ of(head, suffix_size).bits) >> suffix_shift == 0;
  }
  [[nodiscard]] std::uint32_t head() const { return bits >> 32U; }
  [[nodiscard]] std::uint32_t suffix_size() const { return (bits >> suffix_shift) & longest_key; }
  [[nodiscard]] std::uint32_t tail_size() const {
    return std::max(suffix_size(), head_size) - head_size;
  }
  [[nodiscard]] std::uint32_t offset() const { return bits & offset_mask; }
  [[nodiscard]] bool deleted() const { return (bits & deleted_flag) != 0; }
  [[nodiscard]] bool infinite() const { return (bits & infinite_flag) != 0; }
  [[nodiscard]] bool expires() const { return (bits & expires_flag) != 0; }
};

/// From the top bit down: large, age (2), the size of the bytes that follow (13).
struct ValueHeader {
  std::uint16_t bits;

  static constexpr std::uint16_t large_flag = 1U << 15U;
  /// How often eviction has passed the entry since it was last used.
  static constexpr unsigned age_shift = 13;
  static constexpr unsigned oldest = 3;
  static constexpr std::uint16_t age_mask = oldest << age_shift;

  [[nodiscard]] std::uint32_t size() const { return bits & longest_inline_value; }
  [[nodiscard]] std::uint32_t flags() const { return bits & (large_flag | age_mask); }
};

/// Milliseconds since 1970 began. A key is absent from its time of expiry on.
using WallTime = std::int64_t;
inline constexpr WallTime never = std::numeric_limits<WallTime>::max();

/// What a leaf holds in place of a value that is in a chain of overflow pages. If the last page
/// would have been nearly empty, its bytes follow this instead.
struct [[gnu::packed]] LargeValue {
  Page first;
  /// Never the same for two values, so a reader can tell that the chain has not been replaced.
  std::uint64_t stamp;
  std::uint32_t size;

  bool operator==(const LargeValue&) const = default;
};

/// An overflow page has a NodeHeader that says so, and then the bytes of the value.
inline constexpr std::uint32_t overflow_offset = hints_offset;

inline constexpr std::uint32_t entry_overhead = sizeof(Slot) + sizeof(ValueHeader);

/// The bytes of a slot and its record.
constexpr std::size_t entry_size(std::size_t key_size, std::size_t value_size,
                                 std::size_t prefix_size) {
  const std::size_t skipped = prefix_size + head_size;
  return entry_overhead + std::max(key_size, skipped) - skipped + value_size;
}

static_assert(sizeof(NodeHeader) == 32 && hints_offset == 64 && prefix_offset == 128);
static_assert(sizeof(Slot) == 8 && sizeof(ValueHeader) == 2 && sizeof(LargeValue) == 20);
static_assert(slots_offset(longest_key) + longest_key + longest_inline_value + 256 < read_slack);

}  // namespace shmtree::detail
