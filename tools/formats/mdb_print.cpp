#include "tools/formats/mdb_print.hpp"

#include "tools/formats/escape.hpp"

namespace shmtree::formats {
namespace {

bool is_printable(char byte) { return byte >= ' ' && byte <= '~'; }

/// Whether mdb_dump itself could have written these digits: it escapes nothing printable.
bool is_dumped_escape(std::string_view digits) {
  const std::optional<char> byte = hex_byte(digits);
  return byte && !is_printable(*byte) &&
         digits.substr(0, 2).find_first_of("ABCDEF") == std::string_view::npos;
}

void decode_bare(std::string_view text, std::string& bytes) {
  bytes.clear();
  while (!text.empty()) {
    const bool escape = text.front() == '\\' && is_dumped_escape(text.substr(1));
    bytes += escape ? hex_byte(text.substr(1)).value_or('\0') : text.front();
    text.remove_prefix(escape ? 3 : 1);
  }
}

}  // namespace

void append_mdb_print(std::string& text, std::string_view bytes) {
  for (const char& byte : bytes) {
    if (is_printable(byte) && byte != '\\') {
      text += byte;
    } else {
      text += '\\';
      append_hex(text, {&byte, 1});
    }
  }
}

void MdbPrintDecoder::decode(std::uint64_t line, std::string_view text, std::string& bytes) {
  bool doubtful = false;
  if (bare_) return decode_bare(text, bytes);
  if (decode_doubled(text, bytes, doubtful)) {
    if (!doubtful || first_doubtful_line_ != 0) return;
    first_doubtful_line_ = line;
    return sink_.note(line,
                      "a backslash was read as the start of an escape; if an mdb_dump older than "
                      "0.9.25 wrote this, give --bare-backslashes, or dump again without -p");
  }
  if (first_doubtful_line_ != 0) {
    throw BadInput(line,
                   "a bare backslash shows that an mdb_dump older than 0.9.25 wrote this, so "
                   "line " +
                       std::to_string(first_doubtful_line_) +
                       " was misread; give --bare-backslashes, or dump again without -p");
  }
  bare_ = true;
  sink_.note(line,
             "this dump leaves backslashes bare, so one that precedes two hex digits cannot be "
             "told from an escape; mdb_dump without -p is exact");
  decode_bare(text, bytes);
}

bool MdbPrintDecoder::decode_doubled(std::string_view text, std::string& bytes,
                                     bool& doubtful) const {
  return unescape_with(text, bytes, [&doubtful](std::string_view& rest) -> std::optional<char> {
    rest.remove_prefix(1);
    const bool doubled = rest.starts_with('\\');
    const std::optional<char> byte = doubled ? '\\' : hex_byte(rest);
    if (!byte) return std::nullopt;
    doubtful = doubtful || !(is_dumped_escape(rest) || rest.starts_with("5c"));
    rest.remove_prefix(doubled ? 1 : 2);
    return byte;
  });
}

}  // namespace shmtree::formats
