// Picking the key and the value out of each row of a table.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/formats/columns.hpp"
#include "tools/formats/rows.hpp"
#include "tools/formats/text_check.hpp"

namespace shmtree::formats {

class TableRows {
 public:
  TableRows(const ReadOptions& options, RowSink& sink);

  void add(std::uint64_t line, Cells cells);
  /// Throws BadInput if there were rows, but no header among them.
  void finish() const;

  [[nodiscard]] const Columns& columns() const { return columns_; }
  [[nodiscard]] Quoting quoting() const { return quoting_; }
  [[nodiscard]] bool awaits_header() const { return !places_; }

 private:
  void look_for_header(std::uint64_t line, Cells cells);
  void fix_width(std::uint64_t line, Cells cells);
  [[nodiscard]] std::optional<std::string> shape_fault(Cells cells) const;
  [[nodiscard]] std::optional<std::string> decode(std::uint64_t line, std::string_view& cell,
                                                  std::string& storage);

  const ReadOptions& options_;
  RowSink& sink_;
  TextCheck text_check_;
  Columns columns_;
  Quoting quoting_;
  bool quoting_assumed_;  // TSV has two dialects, and nobody said which this is.
  bool noted_quotes_ = false;

  std::optional<ColumnPlaces> places_;
  std::size_t width_ = 0;  // Of the header, or else of the first row.

  // Until the header is found: the row that is most like one, to show if none is.
  std::size_t rows_above_ = 0;
  std::size_t likeliest_width_ = 0;
  std::uint64_t likeliest_line_ = 0;
  std::string likeliest_names_;

  std::string key_;
  std::string value_;
};

}  // namespace shmtree::formats
