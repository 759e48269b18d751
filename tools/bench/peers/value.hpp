// The values that the benchmark stores. Each names its key, so every answer checks itself.
#pragma once

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>

namespace bench {

class WrongAnswer : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void expect(bool is_right, const char* otherwise) {
  if (!is_right) throw WrongAnswer(otherwise);
}

/// In a KeySet, a key's place in sorted order. Keys added later have higher numbers.
using KeyId = std::uint32_t;
/// Tells one run's writes from another's. Never 0.
using Stamp = std::uint8_t;

/// From the low end: the KeyId (32 bits), the key's mark (16), a Stamp (8) and a serial number (8),
/// which keeps a repeated write from storing the bytes that are already there.
using Tag = std::uint64_t;

inline std::uint16_t mark_of(std::string_view key) {
  return static_cast<std::uint16_t>(key.size() << 8U | static_cast<unsigned char>(key.back()));
}
inline KeyId id_of(Tag tag) { return static_cast<KeyId>(tag); }
inline Stamp stamp_of(Tag tag) { return static_cast<Stamp>(tag >> 48U); }
inline bool bears_mark(Tag tag, std::string_view key) {
  return static_cast<std::uint16_t>(tag >> 32U) == mark_of(key);
}

inline std::string_view bytes_of(const std::uint64_t& word) {
  return {reinterpret_cast<const char*>(&word), sizeof word};
}

/// 0 if the bytes end too soon. As a Tag, that belongs to no key.
inline std::uint64_t word_at(std::string_view bytes, std::size_t offset = 0) {
  std::uint64_t word = 0;
  if (bytes.size() >= offset + sizeof word) std::memcpy(&word, &bytes[offset], sizeof word);
  return word;
}

/// Values of one size, of 8 bytes or more. Each starts with its Tag and, if there is room, ends
/// with it too. The bytes between follow from the stamp.
class Values {
 public:
  explicit Values(std::size_t size = sizeof(Tag), Stamp stamp = 1)
      : noise_(size + 256, '\0'),
        last_tag_(size < 2 * sizeof(Tag) ? 0 : size - sizeof(Tag)),
        stamp_(stamp) {
    std::uint32_t state = 1;
    for (char& byte : noise_) byte = static_cast<char>((state *= 2'654'435'761U) >> 24U);
    bytes_ = noise_.substr(stamp, size);
  }

  [[nodiscard]] std::size_t size() const { return bytes_.size(); }

  /// It lasts until the next call.
  std::string_view of(KeyId id, std::string_view key, std::uint8_t serial = 0) {
    const Tag tag = Tag{id} | Tag{mark_of(key)} << 32U | Tag{stamp_} << 48U | Tag{serial} << 56U;
    std::memcpy(bytes_.data(), &tag, sizeof tag);
    std::memcpy(bytes_.data() + last_tag_, &tag, sizeof tag);
    return bytes_;
  }

  /// Checks the size and both ends, whatever the stamp. It is quick enough to be timed.
  void check(KeyId id, std::string_view key, std::string_view value) const {
    const Tag tag = word_at(value);
    expect(value.size() == size() && id_of(tag) == id && bears_mark(tag, key) &&
               word_at(value, last_tag_) == tag,
           "a key does not have its own value");
  }

  void check_every_byte(KeyId id, std::string_view key, std::string_view value) const {
    check(id, key, value);
    const std::size_t middle = (last_tag_ == 0 ? size() : last_tag_) - sizeof(Tag);
    const std::size_t start = stamp_of(word_at(value)) + sizeof(Tag);
    expect(noise_.compare(start, middle, value, sizeof(Tag), middle) == 0, "a value is damaged");
  }

 private:
  std::string noise_;
  std::string bytes_;
  std::size_t last_tag_;
  Stamp stamp_;
};

/// Follows a scan without touching any memory but the entries'. The loaded keys must come one after
/// another from `next_id`; keys added later may come between them.
struct ScanCheck {
  KeyId next_id = 0;
  KeyId loaded = 0;
  std::size_t value_size = sizeof(Tag);
  std::uint64_t entries = 0;
  bool wrong = false;

  void operator()(std::string_view key, std::string_view value) {
    const Tag tag = word_at(value);
    ++entries;
    if (value.size() != value_size || !bears_mark(tag, key)) wrong = true;
    if (id_of(tag) < loaded && id_of(tag) != next_id++) wrong = true;
  }
  void conclude(std::uint64_t limit) const {
    expect(!wrong, "a scan gave a wrong entry");
    expect(entries == limit || (entries < limit && next_id == loaded), "a scan has a wrong length");
  }
};

}  // namespace bench
