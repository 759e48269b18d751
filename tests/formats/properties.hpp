// What must hold for any bytes. The property tests feed these random bytes, and the fuzz targets
// feed them libFuzzer's.
#pragma once

#include <string_view>

namespace shmtree::formats::testing {

/// The first four bytes choose the options and the size of a chunk, and the rest is the file.
[[nodiscard]] bool reads_alike_in_any_chunks(std::string_view bytes);

/// The bytes are cut into rows, which are written in each format and read back.
[[nodiscard]] bool every_format_reads_back(std::string_view bytes);

/// The text is put inside a JSON object, which is stored with the same meaning if it is valid, and
/// otherwise refused.
[[nodiscard]] bool json_keeps_its_meaning(std::string_view text);

/// Escaped bytes are one line of UTF-8 without controls, and unescape to themselves.
[[nodiscard]] bool escapes_harmlessly(std::string_view bytes);

/// A line is refused, or else its words, quoted afresh, split into the same words.
[[nodiscard]] bool words_survive_quoting(std::string_view line);

}  // namespace shmtree::formats::testing
