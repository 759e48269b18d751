#include "tools/formats/text_check.hpp"

#include "tools/formats/decoder.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/utf8.hpp"

namespace shmtree::formats {

TextCheck::TextCheck(const std::optional<std::string>& encoding, RowSink& sink)
    : sink_(sink), raw_(is_raw(encoding)), stated_(encoding.has_value()), watching_(!raw_) {}

std::optional<std::string> TextCheck::fault(std::string_view bytes) const {
  if (raw_) return std::nullopt;
  std::string_view rest = bytes.substr(text_prefix_size(bytes));
  // A NUL is a sign of the wrong encoding only if nobody has named one.
  while (stated_ && rest.starts_with('\0')) {
    rest.remove_prefix(1 + text_prefix_size(rest.substr(1)));
  }
  if (rest.empty()) return std::nullopt;
  return cited(bytes) + (rest.front() == '\0' ? " holds a NUL byte" : " is not UTF-8") +
         "; name the file's encoding, as in --encoding windows-1252, or give --encoding raw to "
         "take the bytes as they are";
}

void TextCheck::note_padding(std::uint64_t line, std::string_view text) {
  watching_ = false;
  sink_.note(line, "spaces at the ends of " + cited(text) + " were kept; nothing is trimmed");
}

}  // namespace shmtree::formats
