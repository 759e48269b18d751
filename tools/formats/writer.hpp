// Writing rows in the formats that Reader reads back.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tools/formats/read_options.hpp"

namespace shmtree::formats {

struct WriteOptions {
  Format format = Format::mdb;  ///< Any but lines.
  /// mdb: as `mdb_dump -p` does, not all in hex.
  bool print = false;
  /// mdb: how large mdb_load may let the database grow.
  std::uint64_t map_size = 0;
  /// CSV: put an apostrophe before a cell that a spreadsheet would run as a formula.
  bool guard_formulas = false;
};

void append_prologue(std::string& text, const WriteOptions& options);
void append_row(std::string& text, const WriteOptions& options, std::string_view key,
                std::string_view value);
void append_epilogue(std::string& text, const WriteOptions& options);

}  // namespace shmtree::formats
