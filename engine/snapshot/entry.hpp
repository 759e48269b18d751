// A Write as snapshots and the log store it: the key's size and two flags (2), the value's size
// (4), the key, the value, and a time of expiry (8) if it has one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/node/bytes.hpp"
#include "engine/write/request.hpp"

namespace shmtree::detail {

inline constexpr std::size_t entry_sizes_size = 6;
inline constexpr std::uint16_t entry_expires_flag = 1U << 15U;
inline constexpr std::uint16_t entry_erases_flag = 1U << 14U;

inline std::size_t encoded_size(const Write& write) {
  return entry_sizes_size + write.key.size() + (write.value ? write.value->size() : 0) +
         (write.expiry != never ? sizeof(WallTime) : 0);
}

/// Returns the end of what it has written.
[[gnu::always_inline]] inline char* encode(char* out, const Write& write) {
  const std::string_view value = write.value.value_or(std::string_view());
  const bool expires = write.expiry != never;
  store<std::uint16_t>(out, write.key.size() | (expires ? entry_expires_flag : 0) |
                                (write.value ? 0 : entry_erases_flag));
  store<std::uint32_t>(out + sizeof(std::uint16_t), value.size());
  out += entry_sizes_size;
  copy_by<WordPair>(out, write.key.data(), write.key.size());
  out += write.key.size();
  copy_bytes(out, value.data(), value.size());
  out += value.size();
  if (expires) store(out, write.expiry);
  return out + (expires ? sizeof(WallTime) : 0);
}

inline void append_encoded(std::string& bytes, const Write& write) {
  const std::size_t old_size = bytes.size();
  bytes.resize(old_size + encoded_size(write));
  encode(bytes.data() + old_size, write);
}

/// Takes an entry off the front of `bytes`, if they start with a whole one.
inline std::optional<Write> take_entry(std::string_view& bytes) {
  if (bytes.size() < entry_sizes_size) return std::nullopt;
  const auto head = load<std::uint16_t>(bytes.data());
  const std::size_t key_size = head & ~(entry_expires_flag | entry_erases_flag);
  const std::size_t value_size = load<std::uint32_t>(bytes.data() + sizeof head);
  const std::size_t expiry_size = (head & entry_expires_flag) != 0 ? sizeof(WallTime) : 0;
  const std::size_t size = entry_sizes_size + key_size + value_size + expiry_size;
  if (bytes.size() < size) return std::nullopt;
  const char* const key = bytes.data() + entry_sizes_size;
  Write write{{key, key_size}};
  if ((head & entry_erases_flag) == 0) write.value.emplace(key + key_size, value_size);
  if (expiry_size != 0) write.expiry = load<WallTime>(key + key_size + value_size);
  bytes.remove_prefix(size);
  return write;
}

}  // namespace shmtree::detail
