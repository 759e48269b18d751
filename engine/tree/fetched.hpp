// A private copy of a stored value, so that no byte reaches the caller before it has been
// validated.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "engine/node/view.hpp"

namespace shmtree::detail {

class Fetched {
 public:
  Fetched() {}  // NOLINT(modernize-use-equals-default): the bytes are left unset on purpose.

  [[gnu::always_inline]] void copy(StoredValue value) {
    size_ = value.bytes.size();
    large_ = value.large;
    copy_roughly(bytes_.data(), value.bytes.data(), size_);
  }
  /// For a value that is in no leaf. Of one that is too long, it has only the size.
  void stand_for(std::string_view value) {
    const LargeValue large{Page::none, 0, static_cast<std::uint32_t>(value.size())};
    large_ = value.size() > longest_inline_value;
    if (large_) value = {reinterpret_cast<const char*>(&large), sizeof large};
    size_ = value.copy(bytes_.data(), value.size());
  }
  [[nodiscard]] bool large() const { return large_; }
  [[nodiscard]] StoredValue stored() const { return {{bytes_.data(), size_}, large_}; }

  /// For a value that is not large.
  void assign_to(std::string& value) const {
    if (value.size() != size_) value.resize(size_);
    copy_bytes(value.data(), bytes_.data(), size_);
  }

 private:
  std::uint32_t size_ = 0;
  bool large_ = false;
  std::array<char, longest_inline_value> bytes_;
};

}  // namespace shmtree::detail
