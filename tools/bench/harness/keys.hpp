// The sets of keys. Each is the same on every run.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "peers/value.hpp"

namespace bench {

/// A different key for each serial number, of the set "random" or "ascending" (8 bytes), "users"
/// (about 18), "sessions" (44) or "urls" (about 70).
std::string make_key(std::string_view key_set, std::uint64_t serial);

class KeySet {
 public:
  /// Those of make_key(), or "words", of which there may be fewer than `count`.
  KeySet(std::string_view name, KeyId count);

  [[nodiscard]] KeyId size() const { return static_cast<KeyId>(load_order_.size()); }

  /// The keys below size() are in sorted order.
  [[nodiscard]] std::string_view operator[](KeyId id) const {
    return {bytes_.data() + offsets_[id], offsets_[id + 1] - offsets_[id]};
  }
  /// Also gives the further keys of the same kind, from size() up, which it builds in `buffer`.
  [[nodiscard]] std::string_view key(KeyId id, std::string& buffer) const;

  /// Sorted for the ascending set, and random for the others.
  [[nodiscard]] std::span<const KeyId> load_order() const { return load_order_; }
  /// A random order that has nothing to do with load_order().
  [[nodiscard]] std::span<const KeyId> shuffled() const { return shuffled_; }

 private:
  [[nodiscard]] std::string generate(std::uint64_t serial) const;

  std::string name_;
  std::string bytes_;
  std::vector<std::size_t> offsets_;
  std::vector<KeyId> load_order_;
  std::vector<KeyId> shuffled_;
};

}  // namespace bench
