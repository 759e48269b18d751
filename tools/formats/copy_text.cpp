#include "tools/formats/copy_text.hpp"

#include <charconv>
#include <optional>

#include "tools/formats/escape.hpp"

namespace shmtree::formats {
namespace {

/// Takes up to `most_digits` from `text`, starting at `start`, and with them all before.
std::optional<char> take_number(std::string_view& text, std::size_t start, std::size_t most_digits,
                                int base) {
  const std::string_view digits = text.substr(start, most_digits);
  unsigned number = 0;
  const auto [end, error] =
      std::from_chars(digits.data(), digits.data() + digits.size(), number, base);
  if (error != std::errc()) return std::nullopt;
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return static_cast<char>(number);
}

/// A character that has no meaning after a backslash stands for itself.
std::optional<char> take_copy_escape(std::string_view& text) {
  text.remove_prefix(1);
  if (text.empty()) return std::nullopt;
  const char first = text.front();
  const auto byte = first == 'x' ? take_number(text, 1, 2, 16) : take_number(text, 0, 3, 8);
  if (byte) return byte;
  text.remove_prefix(1);
  const std::size_t name = std::string_view("bfnrtv").find(first);
  return name == std::string_view::npos ? first : "\b\f\n\r\t\v"[name];
}

}  // namespace

std::size_t find_unescaped(std::string_view text, char delimiter) {
  for (std::size_t place = 0; place < text.size(); place += text[place] == '\\' ? 2 : 1) {
    if (text[place] == delimiter) return place;
  }
  return std::string_view::npos;
}

bool unescape_copy_text(std::string_view text, std::string& bytes) {
  return unescape_with(text, bytes, take_copy_escape);
}

}  // namespace shmtree::formats
