#include "tools/formats/utf8.hpp"

#include <boost/locale/utf.hpp>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <locale>
#include <stdexcept>

namespace shmtree::formats {
namespace {

/// Whether eight bytes all lie in 1 to 127. A zero borrows when 1 is taken from it.
bool is_plain_ascii(const char* bytes) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return ((word | (word - 0x0101010101010101U)) & 0x8080808080808080U) == 0;
}

/// The user's own locale is no use here: in a cron job it knows only ASCII.
std::locale unicode_locale() {
  try {
    return std::locale("C.UTF-8");
  } catch (const std::runtime_error&) {
    return std::locale::classic();
  }
}

}  // namespace

Character first_character(std::string_view bytes) {
  namespace utf = boost::locale::utf;
  const char* next = bytes.data();
  const utf::code_point code = utf::utf_traits<char>::decode(next, bytes.data() + bytes.size());
  if (code == utf::illegal || code == utf::incomplete) return {};
  return {.code = code, .size = static_cast<std::size_t>(next - bytes.data())};
}

std::size_t text_prefix_size(std::string_view bytes) {
  std::size_t size = 0;
  while (bytes.size() - size >= 8 && is_plain_ascii(bytes.data() + size)) size += 8;
  // The last eight bytes overlap those before, which spares short cells a loop over their tail.
  if (size > 0 && bytes.size() - size < 8 && is_plain_ascii(&bytes[bytes.size() - 8])) {
    return bytes.size();
  }
  while (size < bytes.size()) {
    const Character character = first_character(bytes.substr(size));
    if (character.code == 0) break;
    size += character.size;
  }
  return size;
}

std::u32string fold_case(std::string_view text) {
  static const std::locale locale = unicode_locale();
  constexpr auto widest = static_cast<char32_t>(std::numeric_limits<wchar_t>::max());
  constexpr char32_t past_unicode = 0x110000;
  std::u32string folded;
  while (!text.empty()) {
    const auto [code, size] = first_character(text);
    if (size == 0) {
      folded += static_cast<char32_t>(past_unicode + static_cast<unsigned char>(text.front()));
    } else if (code == U'ß') {
      folded += U"SS";
    } else if (code <= widest) {
      folded += static_cast<char32_t>(std::toupper(static_cast<wchar_t>(code), locale));
    } else {
      folded += code;
    }
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return folded;
}

}  // namespace shmtree::formats
