#include "libshm/win32/paths.hpp"

#include <array>
#include <charconv>

#include "libshm/failure.hpp"
#include "libshm/name.hpp"
#include "libshm/segment.hpp"
#include "libshm/win32/errors.hpp"

namespace shm {
namespace {

/// Windows ignores letter case and a final dot, and forbids some bytes. Writing those as %xx keeps
/// apart all the names that differ on Linux.
std::string escape(std::string_view name) {
  constexpr std::string_view plain = "abcdefghijklmnopqrstuvwxyz0123456789-_";
  constexpr std::string_view digits = "0123456789abcdef";
  std::string escaped;
  for (const char& letter : name) {
    const auto byte = static_cast<unsigned char>(letter);
    if (plain.find(letter) != std::string_view::npos ||
        (letter == '.' && &letter != &name.back())) {
      escaped += letter;
    } else {
      escaped += {'%', digits[byte / 16], digits[byte % 16]};
    }
  }
  return escaped;
}

std::string unescape(std::string_view escaped) {
  std::string name;
  while (!escaped.empty()) {
    auto byte = static_cast<unsigned char>(escaped.front());
    const bool coded = byte == '%' && escaped.size() >= 3;
    if (coded) std::from_chars(escaped.data() + 1, escaped.data() + 3, byte, 16);
    name += static_cast<char>(byte);
    escaped.remove_prefix(coded ? 3 : 1);
  }
  return name;
}

std::wstring absolute_path(const std::wstring& path, std::string_view name) {
  std::wstring full(::GetFullPathNameW(path.c_str(), 0, nullptr, nullptr), L'\0');
  const DWORD size =
      ::GetFullPathNameW(path.c_str(), static_cast<DWORD>(full.size()), full.data(), nullptr);
  if (size == 0 || size >= full.size()) fail("use", name, ERROR_BAD_PATHNAME);
  full.resize(size);
  if (full.starts_with(LR"(\\.\)")) {
    throw Failure(Cause::bad_name,
                  in_quotes(name) + " is a device, not a regular file; give another name");
  }
  if (full.starts_with(LR"(\\?\)")) return full;
  if (full.starts_with(LR"(\\)")) return LR"(\\?\UNC)" + full.substr(1);
  return LR"(\\?\)" + full;
}

std::wstring object_path(std::string_view name) {
  const std::string escaped = escape(name);
  if (escaped.size() > max_object_name_size) {
    throw Failure(Cause::bad_name, "the name is too long: the limit is " +
                                       std::to_string(max_object_name_size) +
                                       " bytes, and on Windows any but a-z 0-9 . - _ counts as 3");
  }
  return object_folder() + widen(object_prefix) + widen(escaped);
}

}  // namespace

bool is_file_name(std::string_view name) {
  return name.find_first_of("/\\") != std::string_view::npos;
}

std::wstring widen(std::string_view text) {
  if (text.empty()) return {};
  std::wstring wide(text.size(), L'\0');
  const int size = static_cast<int>(text.size());
  wide.resize(
      ::MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, text.data(), size, wide.data(), size));
  if (wide.empty()) fail("use", text, ERROR_NO_UNICODE_TRANSLATION);
  return wide;
}

std::wstring object_folder() {
  std::array<wchar_t, MAX_PATH> value = {};
  const DWORD size = ::GetEnvironmentVariableW(L"ProgramData", value.data(), MAX_PATH);
  const std::wstring parent = size > 0 && size < MAX_PATH ? value.data() : LR"(C:\ProgramData)";
  return absolute_path(parent + LR"(\shmtree\)", "%ProgramData%");
}

std::optional<std::string> name_of_object(std::wstring_view file) {
  std::string narrow;
  for (const wchar_t letter : file) narrow += letter < 0x80 ? static_cast<char>(letter) : '?';
  if (!narrow.starts_with(object_prefix)) return std::nullopt;
  const std::string escaped = narrow.substr(object_prefix.size());
  std::string name = unescape(escaped);
  if (name.empty() || escape(name) != escaped) return std::nullopt;
  return name;
}

std::wstring path_of(std::string_view name) {
  check_name(name);
  std::wstring path = is_file_name(name) ? absolute_path(widen(name), name) : object_path(name);
  const DWORD attributes = ::GetFileAttributesW(path.c_str());
  const bool exists = attributes != INVALID_FILE_ATTRIBUTES;
  if (path.ends_with(L'\\') || (exists && (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0)) {
    throw Failure(Cause::bad_name,
                  in_quotes(name) + " is a directory, not a regular file; give another name");
  }
  return path;
}

std::wstring folder_of(const std::wstring& path) { return path.substr(0, path.rfind(L'\\') + 1); }

}  // namespace shm
