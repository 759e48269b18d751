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
