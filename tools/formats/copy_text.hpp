// The text format of PostgreSQL's COPY.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace shmtree::formats {

/// A whole cell that is a null.
inline constexpr std::string_view copy_null = "\\N";
/// A whole line that ends the rows.
inline constexpr std::string_view copy_end = "\\.";

/// Where the first delimiter is that no backslash protects, or npos.
[[nodiscard]] std::size_t find_unescaped(std::string_view text, char delimiter);

/// Replaces `bytes`. Returns false if the text ends in half an escape.
[[nodiscard]] bool unescape_copy_text(std::string_view text, std::string& bytes);

}  // namespace shmtree::formats
