// The bytes of a line in the format of `mdb_dump -p`.
//
// A byte that is not printable ASCII is a backslash and two hex digits. Since LMDB 0.9.25 a
// backslash is doubled; before, it was left bare. The header does not say which version wrote it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tools/formats/rows.hpp"

namespace shmtree::formats {

/// Writes a backslash as \5c, which every mdb_load reads correctly.
void append_mdb_print(std::string& text, std::string_view bytes);

/// Takes backslashes as doubled until one of them shows that they are bare.
class MdbPrintDecoder {
 public:
  MdbPrintDecoder(bool bare, RowSink& sink) : bare_(bare), sink_(sink) {}

  /// Throws BadInput on learning that an earlier line was misread.
  void decode(std::uint64_t line, std::string_view text, std::string& bytes);

 private:
  bool decode_doubled(std::string_view text, std::string& bytes, bool& doubtful) const;

  bool bare_;
  RowSink& sink_;
  std::uint64_t first_doubtful_line_ = 0;  // One that would read otherwise if they were bare.
};

}  // namespace shmtree::formats
