#include "libshm/transcoder.hpp"

#include <windows.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <map>

#include "libshm/failure.hpp"

namespace shm {
namespace {

// Windows numbers these two, but its conversion functions do not take them.
constexpr UINT utf16_little_endian = 1200;
constexpr UINT utf16_big_endian = 1201;

/// 0 if the name is not known.
UINT code_page_named(const std::string& encoding) {
  std::string name;
  for (const unsigned char letter : encoding) {
    if (std::isalnum(letter) != 0) name += static_cast<char>(std::tolower(letter));
  }
  const std::map<std::string, UINT> known = {{"utf16", utf16_little_endian},
                                             {"utf16le", utf16_little_endian},
                                             {"utf16be", utf16_big_endian},
                                             {"latin1", 28591},
                                             {"iso88591", 28591},
                                             {"shiftjis", 932},
                                             {"gbk", 936}};
  if (const auto found = known.find(name); found != known.end()) return found->second;
  UINT page = 0;
  for (const std::string_view prefix : {"windows", "cp"}) {
    if (!name.starts_with(prefix)) continue;
    std::from_chars(name.data() + prefix.size(), name.data() + name.size(), page);
  }
  return ::IsValidCodePage(page) != 0 ? page : 0;
}

void take_utf16(std::string_view& input, bool big_endian, std::wstring& wide) {
  for (; input.size() >= 2; input.remove_prefix(2)) {
    const unsigned high = static_cast<unsigned char>(input[big_endian ? 0 : 1]);
    const unsigned low = static_cast<unsigned char>(input[big_endian ? 1 : 0]);
    const auto unit = static_cast<wchar_t>(high << 8U | low);
    if (IS_HIGH_SURROGATE(unit) && input.size() < 4) return;
    wide += unit;
  }
}

bool take_code_page(std::string_view& input, UINT page, std::wstring& wide) {
  std::size_t whole = 0;
  while (whole < input.size()) {
    const std::size_t width = ::IsDBCSLeadByteEx(page, static_cast<BYTE>(input[whole])) ? 2 : 1;
    if (whole + width > input.size()) break;
    whole += width;
  }
  if (whole == 0) return true;
  wide.resize(whole);
  const auto size = static_cast<int>(whole);
  wide.resize(static_cast<std::size_t>(
      ::MultiByteToWideChar(page, MB_ERR_INVALID_CHARS, input.data(), size, wide.data(), size)));
  input.remove_prefix(whole);
  return !wide.empty();
}

bool append_utf8(const std::wstring& wide, std::string& output) {
  if (wide.empty()) return true;
  const std::size_t start = output.size();
  const auto units = static_cast<int>(wide.size());
  output.resize(start + 3 * wide.size());
  const int size = ::WideCharToMultiByte(CP_UTF8, WC_ERR_INVALID_CHARS, wide.data(), units,
                                         output.data() + start, 3 * units, nullptr, nullptr);
  output.resize(start + static_cast<std::size_t>(size));
  return size != 0;
}

}  // namespace

struct Transcoder::State {
  UINT page;
};

Transcoder::Transcoder(const std::string& encoding)
    : state_(std::make_unique<State>(State{code_page_named(encoding)})) {
  if (state_->page != 0) return;
  throw Failure(Cause::not_found,
                "unknown encoding '" + encoding + "'; give a code page, such as cp1252");
}

Transcoder::~Transcoder() = default;

bool Transcoder::convert(std::string_view& input, std::string& output, bool last) {
  std::wstring wide;
  if (state_->page == utf16_little_endian || state_->page == utf16_big_endian) {
    take_utf16(input, state_->page == utf16_big_endian, wide);
  } else if (!take_code_page(input, state_->page, wide)) {
    return false;
  }
  return append_utf8(wide, output) && (input.empty() || !last);
}

}  // namespace shm
