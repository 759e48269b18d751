// Comparing and copying short runs of bytes, where a call to the C library would cost more than
// the work.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "engine/node/layout.hpp"

namespace shmtree::detail {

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
inline std::uint32_t head_of(const char* bytes, std::size_t size) {
  if (size >= head_size) [[likely]]
    return __builtin_bswap32(load<std::uint32_t>(bytes));
  if (size == 0) return 0;
  const auto placed = [bytes](std::size_t i) {
    return std::uint32_t{static_cast<unsigned char>(bytes[i])} << (24 - 8 * i);
  };
  return placed(0) | placed(size / 2) | placed(size - 1);
}

/// As memcmp.
inline int compare_bytes(const char* a, const char* b, std::size_t size) {
  const auto order = [](auto x, auto y) { return int{x > y} - int{x < y}; };
  if (size < 8) {
    const std::size_t last = std::max<std::size_t>(size, head_size) - head_size;
    const auto both_ends = [&](const char* bytes) {
      return std::uint64_t{head_of(bytes, size)} << 32U | head_of(bytes + last, size - last);
    };
    return size == 0 ? 0 : order(both_ends(a), both_ends(b));
  }
  std::size_t at = 0;
  while (at + 8 < size && load<std::uint64_t>(a + at) == load<std::uint64_t>(b + at)) at += 8;
  at = std::min(at, size - 8);
  return order(__builtin_bswap64(load<std::uint64_t>(a + at)),
               __builtin_bswap64(load<std::uint64_t>(b + at)));
}

/// As a < b.
inline bool precedes(std::string_view a, std::string_view b) {
  const int order = compare_bytes(a.data(), b.data(), std::min(a.size(), b.size()));
  return order < 0 || (order == 0 && a.size() < b.size());
}

/// As memcpy.
inline void copy_bytes(char* to, const char* from, std::size_t size) {
  const auto both_ends = [&]<class T>(T /*unit*/) {
    store(to, load<T>(from));
    store(to + size - sizeof(T), load<T>(from + size - sizeof(T)));
  };
  if (size > 16) {
    std::memcpy(to, from, size);
  } else if (size >= 8) {
    both_ends(std::uint64_t{});
  } else if (size >= 4) {
    both_ends(std::uint32_t{});
  } else if (size >= 2) {
    both_ends(std::uint16_t{});
  } else if (size == 1) {
    *to = *from;
  }
}

/// Copies whole blocks, so it reads and writes up to `copy_block` bytes too many.
inline constexpr std::size_t copy_block = 32;
inline void copy_roughly(char* to, const char* from, std::size_t size) {
  std::size_t at = 0;
  do {
    std::memcpy(to + at, from + at, copy_block);
    at += copy_block;
  } while (at < size);
}

inline std::size_t common_prefix_size(std::string_view a, std::string_view b) {
  return std::mismatch(a.begin(), a.end(), b.begin(), b.end()).first - a.begin();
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
