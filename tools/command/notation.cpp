#include "tools/command/notation.hpp"

#include <shmtree/shmtree.hpp>

#include "tools/command/quantities.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {

const OptionGroup notation_options = {
    "Typing and showing keys and values",
    {{"hex", "", "keys and values are pairs of hex digits"}, row_id_option}};

Notation::Notation(const Arguments& arguments, const Notation& inherited)
    : hex_(inherited.hex_ || arguments.has("hex")),
      row_id_(inherited.row_id_ || arguments.has("row-id")) {}

std::string Notation::key(std::string_view text) const {
  if (!hex_) return std::string(text);
  std::string bytes;
  if (formats::from_hex(text, bytes)) return bytes;
  throw Failure(Status::bad_input,
                formats::cited(text) + " is not pairs of hex digits, which --hex calls for");
}

std::string Notation::value(std::string_view text) const {
  return row_id_ ? row_id_from_text(text) : key(text);
}

void Notation::append_key(std::string& text, std::string_view key) const {
  (hex_ ? formats::append_hex : formats::append_escaped)(text, key);
}

void Notation::append_value(std::string& text, std::string_view value) const {
  if (row_id_) {
    text += std::to_string(decode_row_id(value));
  } else {
    append_key(text, value);
  }
}

std::string row_id_from_text(std::string_view text) {
  const auto number = parse_integer<std::uint64_t>(text);
  if (number && *number <= max_row_id) return encode_row_id(*number);
  throw Failure(Status::bad_input, formats::cited(text) + " is not a row-id: a number from 0 to " +
                                       std::to_string(max_row_id));
}

}  // namespace shmtree::command
