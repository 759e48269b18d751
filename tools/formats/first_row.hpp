// Telling whether the first row of a table is a header or data, from how the next rows differ.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "tools/formats/cell_splitter.hpp"

namespace shmtree::formats {

/// Its answers are guesses, fit for a note. No row is ever loaded or left out because of them.
class FirstRow {
 public:
  FirstRow(std::uint64_t line, Cells cells);

  void compare_with(Cells later_row);
  [[nodiscard]] std::size_t rows_compared() const { return rows_compared_; }

  [[nodiscard]] bool looks_like_header() const;
  [[nodiscard]] bool looks_like_data() const { return has_number_ && !looks_like_header(); }

  [[nodiscard]] std::uint64_t line() const { return line_; }
  /// Its cells, for a message.
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  enum class Kind : std::uint8_t { empty, word, year, with_digits };

  /// A word or a year stands out while all the cells below it have digits, and none is its like.
  struct Cell {
    Kind kind = Kind::empty;
    bool stands_out = false;
    bool compared = false;
  };

  [[nodiscard]] static Kind kind_of(std::string_view cell);
  [[nodiscard]] std::size_t count_standing_out(Kind kind) const;

  std::uint64_t line_;
  std::string text_;
  std::vector<Cell> cells_;
  std::size_t usual_names_ = 0;
  std::size_t rows_compared_ = 0;
  bool has_number_ = false;
};

}  // namespace shmtree::formats
