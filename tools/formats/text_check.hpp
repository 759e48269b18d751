// Whether a key or a value is the text that its file's owner meant.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/formats/rows.hpp"

namespace shmtree::formats {

/// Decoder passes UTF-8 on unchecked, so that a stray byte spoils only its own row, here.
class TextCheck {
 public:
  TextCheck(const std::optional<std::string>& encoding, RowSink& sink);

  /// Why these bytes cannot be taken for text, if they cannot.
  [[nodiscard]] std::optional<std::string> fault(std::string_view bytes) const;

  /// Nothing is trimmed, so the first text with a space at either end gets a note.
  void watch_padding(std::uint64_t line, std::string_view text) {
    if (watching_ && (text.starts_with(' ') || text.ends_with(' '))) note_padding(line, text);
  }

 private:
  void note_padding(std::uint64_t line, std::string_view text);

  RowSink& sink_;
  bool raw_;
  bool stated_;
  bool watching_;
};

}  // namespace shmtree::formats
