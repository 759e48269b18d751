// Adding to a value that is held as decimal text.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "engine/tree/change.hpp"

namespace shmtree::detail {

class Addition {
 public:
  static constexpr std::size_t longest_text = 20;

  /// `expiry` counts only if the key is new.
  Addition(std::string_view key, std::int64_t delta, WallTime expiry)
      : write_{key}, delta_(delta), expiry_(expiry) {}
  Addition(const Addition&) = delete;
  Addition& operator=(const Addition&) = delete;

  // Each of these settles the sum and its write.

  void to_nothing() { to("0", expiry_); }
  /// Throws if the text is no number, or if the sum overflows.
  void to(std::string_view text, WallTime expiry);

  [[nodiscard]] const Write& write() const { return write_; }
  [[nodiscard]] std::int64_t sum() const { return sum_; }
  [[nodiscard]] bool may_expire() const { return expiry_ != never; }

 private:
  Write write_;
  std::int64_t delta_;
  WallTime expiry_;
  std::int64_t sum_ = 0;
  std::array<char, longest_text> digits_ = {};
};

}  // namespace shmtree::detail
