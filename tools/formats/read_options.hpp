// How to read an input. What is left unset follows from the input itself.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace shmtree::formats {

enum class Format : std::uint8_t { lines, tsv, csv, mdb, jsonl };

[[nodiscard]] constexpr bool is_table(std::optional<Format> format) {
  return format == Format::tsv || format == Format::csv;
}

[[nodiscard]] constexpr bool has_columns(std::optional<Format> format) {
  return is_table(format) || format == Format::jsonl;
}

/// How a cell holds a delimiter or a line break.
enum class Quoting : std::uint8_t {
  backslash,  ///< As `scan` prints them.
  quotes,     ///< As spreadsheets save them.
  none,       ///< It cannot: every byte stands for itself.
  postgres,   ///< As PostgreSQL's COPY writes them.
};

/// Or a field of a JSON object, which always goes by name.
struct Column {
  std::size_t number = 0;  ///< From 1, or 0 if it goes by name.
  std::string name = {};   ///< As it was typed, even if it is a number.
};

struct ReadOptions {
  /// Unset: mdb if the input starts as a dump does, and otherwise lines.
  std::optional<Format> format = std::nullopt;
  /// "raw" takes bytes as they are. Unset: UTF-8. A byte-order mark overrules all but "raw".
  std::optional<std::string> encoding = std::nullopt;
  std::optional<std::size_t> max_line_size = std::nullopt;
  std::uint64_t skip_lines = 0;                       ///< At the start.
  std::optional<std::string> comment = std::nullopt;  ///< What a line to be skipped starts with.

  bool header = false;                                ///< Implied by a column that goes by name.
  std::optional<Column> key_column = std::nullopt;    ///< Unset: the first.
  std::optional<Column> value_column = std::nullopt;  ///< Unset: the second.
  bool keys_only = false;                             ///< Every value is empty.
  bool allow_short_rows = false;                      ///< A row without a value has an empty one.
  std::optional<char> delimiter = std::nullopt;
  std::optional<Quoting> quoting = std::nullopt;

  /// Which of the databases in an mdb dump to read.
  std::optional<std::string> database = std::nullopt;
  /// An mdb dump in print format comes from an mdb_dump that did not escape backslashes.
  bool bare_backslashes = false;

  [[nodiscard]] bool is_comment(std::string_view line) const {
    return comment && line.starts_with(*comment);
  }
};

}  // namespace shmtree::formats
