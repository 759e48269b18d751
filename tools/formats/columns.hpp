// Finding the header of a table, and in it the columns of the key and the value.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "tools/formats/cell_splitter.hpp"
#include "tools/formats/read_options.hpp"

namespace shmtree::formats {

/// Counted from 0. Where rows need no value, `value` is `key`.
struct ColumnPlaces {
  std::size_t key = 0;
  std::size_t value = 0;
};

class Columns {
 public:
  explicit Columns(const ReadOptions& options);

  [[nodiscard]] bool named() const { return key_.number == 0 || value_.number == 0; }

  /// For columns that go by number.
  [[nodiscard]] ColumnPlaces numbered() const { return {key_.number - 1, value_.number - 1}; }

  /// Nothing if this row is not the header, but perhaps a title above it. Throws BadInput if a name
  /// fits several columns.
  [[nodiscard]] std::optional<ColumnPlaces> in_header(std::uint64_t line, Cells cells) const;

  /// What in_header() was looking for, for a message.
  [[nodiscard]] std::string describe() const;

 private:
  Column key_;
  Column value_;
};

}  // namespace shmtree::formats
