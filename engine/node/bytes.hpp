// Comparing and copying short runs of bytes, where a call to the C library would cost more than
// the work.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <utility>

#include "engine/format/node_layout.hpp"

namespace shmtree::detail {

/// Two words, which every supported processor moves in one instruction.
using WordPair [[gnu::vector_size(16)]] = std::uint64_t;

template <class T>
T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
void store(void* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

/// The first four bytes as a big-endian number, padded with zeros.
[[gnu::always_inline]] inline std::uint32_t head_of(const char* bytes, std::size_t size) {
  if (size >= head_size) [[likely]]
    return __builtin_bswap32(load<std::uint32_t>(bytes));
  if (size == 0) return 0;
  const auto placed = [bytes](std::size_t i) {
    return std::uint32_t{static_cast<unsigned char>(bytes[i])} << (24 - 8 * i);
  };
  return placed(0) | placed(size / 2) | placed(size - 1);
}

/// Masks for that many bytes of a word.
inline constexpr std::array<std::uint64_t, 9> first_bytes = {
    0, 0xFF, 0xFFFF, 0xFFFFFF, 0xFFFFFFFF, 0xFFFFFFFFFF, 0xFFFFFFFFFFFF, 0xFFFFFFFFFFFFFF, ~0ULL};

/// The first words in which two runs of bytes differ, or else their last. It reads whole words, and
/// so up to eight bytes too many.
[[gnu::always_inline]] inline std::pair<std::uint64_t, std::uint64_t> deciding_words(
    const char* a, const char* b, std::size_t size) {
  const UnorderedReads past_the_end;
  std::size_t at = 0;
  if (size > 8) [[unlikely]] {
    for (; size > 8; size -= 8, at += 8) {
      const std::pair words{load<std::uint64_t>(a + at), load<std::uint64_t>(b + at)};
      if (words.first != words.second) return words;
    }
  }
  const std::uint64_t mask = first_bytes[size];
  return {load<std::uint64_t>(a + at) & mask, load<std::uint64_t>(b + at) & mask};
}

[[gnu::always_inline]] inline bool equal_roughly(const char* a, const char* b, std::size_t size) {
  const UnorderedReads past_the_end;
  const auto differing_bits = [a, b](std::size_t at) {
    return load<std::uint64_t>(a + at) ^ load_once<std::uint64_t>(b + at);
  };
  std::uint64_t bits = differing_bits(0);
  if (size <= 8) [[likely]] {
    bits &= first_bytes[size];
  } else {
    for (std::size_t at = 8; at + 8 < size; at += 8) bits |= differing_bits(at);
    bits |= differing_bits(size - 8);
  }
  return bits == 0;
}

/// As memcmp.
[[gnu::always_inline]] inline int compare_roughly(const char* a, const char* b, std::size_t size) {
  const auto [x, y] = deciding_words(a, b, size);
  if (x == y) return 0;
  return __builtin_bswap64(x) < __builtin_bswap64(y) ? -1 : 1;
}

/// As a < b.
[[gnu::always_inline]] inline bool precedes(std::string_view a, std::string_view b) {
  if (a.size() >= 8 && b.size() >= 8) {
    const std::uint64_t x = __builtin_bswap64(load<std::uint64_t>(a.data()));
    const std::uint64_t y = __builtin_bswap64(load<std::uint64_t>(b.data()));
    if (x != y) return x < y;
  }
  return a < b;
}

/// As memcpy.
[[gnu::always_inline]] inline void copy_bytes(char* to, const char* from, std::size_t size) {
  const auto both_ends = [&]<class T>(T /*unit*/) {
    store(to, load<T>(from));
    store(to + size - sizeof(T), load<T>(from + size - sizeof(T)));
  };
  if (size - 8 <= 8) {
    both_ends(std::uint64_t{});
  } else if (size > 16) {
    std::memcpy(to, from, size);
  } else if (size >= 4) {
    both_ends(std::uint32_t{});
  } else if (size >= 2) {
    both_ends(std::uint16_t{});
  } else if (size == 1) {
    *to = *from;
  }
}

/// As memcpy, with no call for up to four Blocks, each of which one instruction can move.
template <class Block>
[[gnu::always_inline]] inline void copy_by(char* to, const char* from, std::size_t size) {
  constexpr std::size_t unit = sizeof(Block);
  const auto move = [&](std::size_t at) __attribute__((always_inline)) {
    reinterpret_cast<Unaligned<Block>*>(to + at)->value =
        reinterpret_cast<const Unaligned<Block>*>(from + at)->value;
  };
  if (size - unit > 3 * unit) return copy_bytes(to, from, size);
  move(0);
  move(size - unit);
  if (size <= 2 * unit) return;
  move(unit);
  move(size - 2 * unit);
}

/// As memcpy, but it reads and writes at least `copy_block` bytes.
inline constexpr std::size_t copy_block = 32;
[[gnu::always_inline]] inline void copy_roughly(char* to, const char* from, std::size_t size) {
  const UnorderedReads past_the_end;
  std::memcpy(to, from, copy_block);
  if (size > copy_block) std::memcpy(to + copy_block, from + copy_block, size - copy_block);
}

/// The same without a call, but it may go up to a block too far at any size.
[[gnu::always_inline]] inline void copy_in_blocks(char* to, const char* from, std::size_t size) {
  const UnorderedReads past_the_end;
  std::memcpy(to, from, copy_block);
  if (size <= copy_block) [[likely]]
    return;
  for (std::size_t at = copy_block; at < size; at += copy_block) {
    std::memcpy(to + at, from + at, copy_block);
    in_order();  // Or the compiler would make a call of the loop.
  }
}

inline std::size_t common_prefix_size(std::string_view a, std::string_view b) {
  using Word = std::uint64_t;
  const std::size_t most = std::min(a.size(), b.size());
  std::size_t size = 0;
  while (size + sizeof(Word) <= most && load<Word>(&a[size]) == load<Word>(&b[size])) {
    size += sizeof(Word);
  }
  while (size < most && a[size] == b[size]) ++size;
  return size;
}

/// Room for a key read from a node, even from a torn one.
class KeyBuffer {
 public:
  KeyBuffer() {}  // NOLINT(modernize-use-equals-default): the bytes are left unset on purpose.

  [[nodiscard]] std::string_view view() const { return {bytes_.data(), size_}; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] char* data() { return bytes_.data(); }
  void resize(std::size_t size) { size_ = size; }
  void assign(std::string_view key) {
    copy_bytes(data(), key.data(), key.size());
    size_ = key.size();
  }
  /// Becomes the least byte string above itself.
  void advance() { bytes_[size_++] = '\0'; }

 private:
  std::size_t size_ = 0;
  std::array<char, 2 * (longest_key + copy_block)> bytes_;
};

/// Longer than any key can be, and all 0xFF: a search for it finds the end of a level.
inline std::string_view above_all_keys() {
  static constexpr auto bytes = [] {
    std::array<char, longest_key + 1> ones{};
    ones.fill('\xFF');
    return ones;
  }();
  return {bytes.data(), bytes.size()};
}

}  // namespace shmtree::detail
