// Whether a key or a value is the text that its file's owner meant.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/formats/read_options.hpp"
#include "tools/formats/rows.hpp"

namespace shmtree::formats {

/// Decoder passes UTF-8 on unchecked, so that a stray byte spoils only its own row, here.
class TextCheck {
 public:
  TextCheck(const ReadOptions& options, RowSink& sink);

  /// Why these bytes cannot be taken for text, if they cannot.
  [[nodiscard]] std::optional<std::string> fault(std::string_view bytes) const;

  /// Nothing is trimmed, so the first text with a space at either end gets a note.
  void watch_padding(std::uint64_t line, std::string_view text) {
    if (padding_.due() && (text.starts_with(' ') || text.ends_with(' '))) note_padding(line, text);
  }

  /// Nothing is a comment unless the options say so, and the first row that starts like one gets a
  /// note.
  void watch_for_comment(std::uint64_t line, std::string_view start) {
    if (comment_.due() && start.starts_with('#')) note_comment(line, start);
  }

 private:
  void note_padding(std::uint64_t line, std::string_view text);
  void note_comment(std::uint64_t line, std::string_view start);

  bool raw_;
  bool stated_;
  SingleNote padding_;
  SingleNote comment_;
};

}  // namespace shmtree::formats
