#include "tools/formats/text_check.hpp"

#include "tools/formats/decoder.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/utf8.hpp"

namespace shmtree::formats {

TextCheck::TextCheck(const ReadOptions& options, RowSink& sink)
    : raw_(is_raw(options.encoding)),
      stated_(options.encoding.has_value()),
      padding_(sink, !raw_),
      comment_(sink, !raw_ && !options.comment) {}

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
  padding_.give(line, "spaces at the ends of " + cited(text) + " were kept; nothing is trimmed");
}

void TextCheck::note_comment(std::uint64_t line, std::string_view start) {
  // A colour or a hashtag is one word.
  if (start.size() > 1 && start.find(' ') == std::string_view::npos) return;
  comment_.give(line, cited(start) +
                          " was not taken as a comment; to skip the lines that start with #, give "
                          "--comment '#'");
}

}  // namespace shmtree::formats
