// Finding the header of a table, and in it the columns of the key and the value.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/formats/cell_splitter.hpp"
#include "tools/formats/read_options.hpp"

namespace shmtree::formats {

/// "Order ID", " order_id" and "ORDER-ID" are one name.
[[nodiscard]] std::u32string loose_name(std::string_view name);

/// Counted from 0. Where rows need no value, `value` is `key`.
struct ColumnPlaces {
  std::size_t key = 0;
  std::size_t value = 0;
};

class Columns {
 public:
  explicit Columns(const ReadOptions& options);

  [[nodiscard]] bool named() const { return key_.number == 0 || value_.number == 0; }
  [[nodiscard]] bool wants_unnamed_value() const {
    return !options_.keys_only && !options_.value_column;
  }

  /// For columns that go by number.
  [[nodiscard]] ColumnPlaces numbered() const { return {key_.number - 1, value_.number - 1}; }

  /// Nothing if this row is not the header, but perhaps a title above it. A number beyond the last
  /// column may be a name, as 2020 is. Throws BadInput if a name fits several columns.
  [[nodiscard]] std::optional<ColumnPlaces> in_header(std::uint64_t line, Cells cells) const;

  /// A note, if a column's number is also the name of another column in this header.
  [[nodiscard]] std::optional<std::string> doubt_about_numbers(Cells header) const;

  /// If one column was chosen, and is where the other would be by default, the other makes way.
  /// Throws BadInput if the table's first row shows several places for it.
  [[nodiscard]] ColumnPlaces kept_apart(ColumnPlaces places, std::uint64_t line, Cells first) const;

  /// What in_header() was looking for, for a message.
  [[nodiscard]] std::string describe() const;

 private:
  const ReadOptions& options_;
  Column key_;
  Column value_;
};

}  // namespace shmtree::formats
