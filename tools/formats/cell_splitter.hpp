// Cutting lines into the cells of a table. Nothing is trimmed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tools/formats/line_splitter.hpp"
#include "tools/formats/read_options.hpp"

struct csv_parser;

namespace shmtree::formats {

using Cells = std::span<const std::string_view>;

/// As many columns as a spreadsheet has. Later cells are not split, which bounds the memory.
inline constexpr std::size_t max_columns = 16384;

/// Without the empty cells that spreadsheets leave at the end of a row.
[[nodiscard]] std::size_t filled_width(Cells cells);

/// The first few, in quotes and between commas, for a message.
[[nodiscard]] std::string cited_cells(Cells cells);

class CellSplitter {
 public:
  enum class Outcome : std::uint8_t {
    row,
    open,       ///< A quoted cell goes on in the next line.
    malformed,  ///< A quote is out of place. The row is dropped.
  };

  CellSplitter(char delimiter, Quoting quoting);
  CellSplitter(const CellSplitter&) = delete;
  CellSplitter& operator=(const CellSplitter&) = delete;
  ~CellSplitter();

  Outcome feed(const Line& line);

  /// Of the row just completed. They last as long as its last line.
  [[nodiscard]] Cells cells() const { return cells_; }
  [[nodiscard]] bool had_quoted_cell() const { return had_quoted_cell_; }

  [[nodiscard]] bool open() const { return open_; }
  /// Where the latest row began, and how many bytes it has had.
  [[nodiscard]] std::uint64_t first_line() const { return first_line_; }
  [[nodiscard]] std::size_t row_size() const { return row_size_; }

 private:
  [[nodiscard]] std::size_t end_of_cell(std::string_view text) const;
  bool split_unquoted(std::string_view text);
  Outcome split_quoted(const Line& line);
  bool parse(std::string_view text);

  char delimiter_;
  bool escapes_delimiter_;
  std::unique_ptr<csv_parser> parser_;  // Null if quotes mean nothing.
  bool open_ = false;
  bool had_quoted_cell_ = false;
  std::uint64_t first_line_ = 0;
  std::size_t row_size_ = 0;
  std::vector<std::string_view> cells_;
  std::string unquoted_;  // The cells that the parser has given, end to end.
  std::vector<std::size_t> cell_ends_;
};

}  // namespace shmtree::formats
