// Turning the text of a cell into the bytes that it stands for.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/formats/read_options.hpp"
#include "tools/formats/rows.hpp"

namespace shmtree::formats {

/// TSV has several dialects. Unless the options name one, this says where another might be meant.
class CellDecoder {
 public:
  CellDecoder(const ReadOptions& options, bool has_header, RowSink& sink);

  [[nodiscard]] Quoting quoting() const { return quoting_; }

  /// Whether every cell stands for itself, so that decode() has nothing to do.
  [[nodiscard]] bool literal() const { return literal_; }

  /// Points `cell` at its bytes, which may be in `storage`, or returns why it cannot.
  [[nodiscard]] std::optional<std::string> decode(std::uint64_t line, std::string_view& cell,
                                                  std::string& storage);

 private:
  using Fault = std::optional<std::string>;

  Fault decode_as_scan_prints(std::uint64_t line, std::string_view& cell, std::string& storage);
  Fault decode_as_postgres_copies(std::uint64_t line, std::string_view& cell, std::string& storage);
  Fault doubt_backslashes(std::uint64_t line, std::string_view cell, std::string& scratch);

  Quoting quoting_;
  bool assumed_;
  bool literal_;
  SingleNote kept_quotes_;
  SingleNote decoded_escapes_;
  SingleNote null_;
};

}  // namespace shmtree::formats
