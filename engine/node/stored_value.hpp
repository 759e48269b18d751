// A value as a node stores it.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/node/bytes.hpp"

namespace shmtree::detail {

/// The bytes themselves, a LargeValue and its tail, or a child's page number. A time of expiry
/// comes last. Whatever the bytes and the flags are, nothing here reads far from them.
struct StoredValue {
  std::string_view bytes;
  /// The flags of its ValueHeader, and its slot's `expires_flag`. Most values have none.
  std::uint32_t flags = 0;

  /// In place of a value. A std::optional would keep a write's first attempt out of registers.
  static StoredValue none() { return {{}, 1}; }
  [[nodiscard]] bool exists() const { return (flags & 1U) == 0; }

  [[nodiscard]] bool large() const { return (flags & ValueHeader::large_flag) != 0; }
  [[nodiscard]] bool expires() const { return (flags & Slot::expires_flag) != 0; }
  [[nodiscard]] unsigned age() const {
    return (flags & ValueHeader::age_mask) >> ValueHeader::age_shift;
  }
  /// The flags that say what the bytes mean.
  [[nodiscard]] std::uint32_t form() const { return flags & ~ValueHeader::age_mask; }

  [[nodiscard]] WallTime expiry() const {
    if (!expires()) return never;
    // A page has slack only after it, so not even a torn value may lead backwards.
    const std::size_t end = std::max(bytes.size(), sizeof(WallTime));
    return load<WallTime>(bytes.data() + end - sizeof(WallTime));
  }
  /// All but the time of expiry.
  [[nodiscard]] std::string_view payload() const {
    if (!expires()) [[likely]]
      return bytes;
    return bytes.substr(0, bytes.size() - sizeof(WallTime));
  }

  // For a large value.

  [[nodiscard]] LargeValue as_large() const { return load<LargeValue>(bytes.data()); }
  /// Its last bytes, which are not in the chain.
  [[nodiscard]] std::string_view tail() const {
    return payload().substr(std::min(sizeof(LargeValue), payload().size()));
  }
  [[nodiscard]] std::uint32_t chain_size() const { return as_large().size - tail().size(); }
};

}  // namespace shmtree::detail
