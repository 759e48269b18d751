// Telling UTF-8 from other bytes.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace shmtree::formats {

struct Character {
  char32_t code = 0;
  std::size_t size = 0;  ///< 0 if the bytes are not UTF-8.
};

[[nodiscard]] Character first_character(std::string_view bytes);

/// How many bytes at the start are UTF-8 without a NUL.
[[nodiscard]] std::size_t text_prefix_size(std::string_view bytes);

/// Text that is equal for two names if they differ only in letter case.
[[nodiscard]] std::u32string fold_case(std::string_view text);

}  // namespace shmtree::formats
