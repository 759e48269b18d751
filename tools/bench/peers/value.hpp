// The 8-byte value that the benchmark stores. It names its key, so every answer checks itself.
#pragma once

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string_view>

namespace bench {

/// For a key of the loaded set, its place in sorted order. Keys added later have higher numbers.
using KeyId = std::uint32_t;
/// Tells one run's writes from another's. Never 0.
using Stamp = std::uint8_t;

/// From the low end: the KeyId (32 bits), the key's mark (16), a Stamp (8) and a serial number (8),
/// which keeps a repeated write from storing the bytes that are already there.
using Value = std::uint64_t;
inline constexpr Value no_value = 0;

inline std::uint16_t mark_of(std::string_view key) {
  return static_cast<std::uint16_t>(key.size() << 8U | static_cast<unsigned char>(key.back()));
}

inline Value make_value(KeyId id, std::string_view key, Stamp stamp, std::uint8_t serial = 0) {
  return Value{id} | Value{mark_of(key)} << 32U | Value{stamp} << 48U | Value{serial} << 56U;
}

inline KeyId id_of(Value value) { return static_cast<KeyId>(value); }
inline Stamp stamp_of(Value value) { return static_cast<Stamp>(value >> 48U); }

inline bool bears_mark(Value value, std::string_view key) {
  return static_cast<std::uint16_t>(value >> 32U) == mark_of(key);
}

inline bool belongs_to(Value value, KeyId id, std::string_view key) {
  return id_of(value) == id && bears_mark(value, key);
}

inline std::string_view bytes_of(const Value& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

/// Bytes of any other length give no_value, which belongs to no key.
inline Value value_from(std::string_view bytes) {
  Value value = no_value;
  if (bytes.size() == sizeof value) std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

/// Follows a scan without touching any memory but the entries'. The loaded keys must come one after
/// another from `next_id`; keys added later may come between them.
struct ScanCheck {
  KeyId next_id = 0;
  KeyId loaded = 0;
  std::uint64_t entries = 0;
  bool wrong = false;

  void operator()(std::string_view key, Value value) {
    ++entries;
    if (!bears_mark(value, key)) wrong = true;
    if (id_of(value) < loaded && id_of(value) != next_id++) wrong = true;
  }
  [[nodiscard]] bool passed(std::uint64_t limit) const {
    return !wrong && (entries == limit || (entries < limit && next_id == loaded));
  }
};

class WrongAnswer : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace bench
