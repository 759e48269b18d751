// The fields of a JSON object, each as the bytes that an index would hold.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shmtree::formats {

struct JsonField {
  /// NaN is of the kind null, since it is how pandas says that a cell is empty.
  enum class Kind : std::uint8_t { string, null, other };

  std::string name;
  /// A string's own text, and any other value as compact JSON. Numbers keep their spelling.
  std::string text;
  Kind kind = Kind::other;
};

/// Replaces `fields`. Returns why `line` is not one JSON object, if it is not.
[[nodiscard]] std::optional<std::string> read_json_object(std::string_view line,
                                                          std::vector<JsonField>& fields);

/// The object again, as compact JSON.
[[nodiscard]] std::string compact_object(const std::vector<JsonField>& fields);

/// `text` must be UTF-8. With `ascii`, every other character is written as an escape.
void append_json_string(std::string& json, std::string_view text, bool ascii = false);

/// A quick guess, for a line that was expected in another format.
[[nodiscard]] bool looks_like_json(std::string_view line);

}  // namespace shmtree::formats
