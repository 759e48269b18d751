// A key that is being searched for.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "engine/node/bytes.hpp"

namespace shmtree::detail {

/// A copy of the key with zeros after it, so that whole words can be read from anywhere in it.
class Probe {
 public:
  Probe() {}  // NOLINT(modernize-use-equals-default): the bytes are left unset on purpose.
  [[gnu::always_inline]] Probe(std::string_view key) { assign(key); }
  Probe(const Probe&) = delete;
  Probe& operator=(const Probe&) = delete;

  [[gnu::always_inline]] void assign(std::string_view key) {
    // Whatever follows one byte more than a key can have makes no difference to the order.
    size_ = std::min<std::size_t>(key.size(), longest_key + 1);
    if (size_ > sizeof(WordPair)) {
      std::memcpy(bytes_.data(), key.data(), size_);
    } else {
      // In one store, so that the loads which follow need not wait for it to reach the cache.
      store(bytes_.data(), padded(key.data(), size_));
    }
    store<std::uint64_t>(bytes_.data() + std::max(size_, sizeof(WordPair)), 0);
  }

  [[nodiscard]] const char* data() const { return bytes_.data(); }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::string_view view() const { return {data(), size_}; }
  /// `skipped` must not be above the size.
  [[nodiscard]] std::uint32_t head_after(std::size_t skipped) const {
    return __builtin_bswap32(load<std::uint32_t>(data() + skipped));
  }

 private:
  [[gnu::always_inline]] static WordPair padded(const char* key, std::size_t size) {
    if (size > 8) {
      return WordPair{load<std::uint64_t>(key),
                      load<std::uint64_t>(key + size - 8) >> (8 * (16 - size))};
    }
    if (size < 4) return WordPair{__builtin_bswap32(head_of(key, size)), 0};
    const std::uint64_t last = load<std::uint32_t>(key + size - 4);
    return WordPair{load<std::uint32_t>(key) | last << (8 * (size - 4)), 0};
  }

  std::size_t size_ = 0;
  alignas(WordPair) std::array<char, longest_key + 1 + sizeof(WordPair)> bytes_;
};

}  // namespace shmtree::detail
