#include "libshm/win32/errors.hpp"

#include <string>
#include <system_error>

#include "libshm/failure.hpp"
#include "libshm/name.hpp"

namespace shm {
namespace {

// MinGW-w64 10 lacks their names.
constexpr DWORD file_system_limitation = 665;
constexpr DWORD disk_quota_exceeded = 1295;

constexpr const char* map_less =
    "create the index with a smaller maximum size (--max-size), or use the pool store with fewer "
    "segments";

struct Diagnosis {
  Cause cause;
  std::string words;
};

std::string system_words(DWORD error) {
  std::string words = std::system_category().message(static_cast<int>(error));
  words.erase(words.find_last_not_of(". \r\n") + 1);
  return words + " (Windows error " + std::to_string(error) + ")";
}

/// `remedy` is for the errors that have none of their own.
Diagnosis diagnose(DWORD error, const std::string& remedy = {}) {
  if (means_missing(error)) return {Cause::not_found, "it does not exist"};
  if (means_full(error)) {
    return {Cause::no_space, "no space is left on its disk, or in the quota; free some"};
  }
  switch (error) {
    case ERROR_INVALID_NAME:
    case ERROR_BAD_PATHNAME:
      return {Cause::bad_name, "Windows does not allow that path; avoid the characters <>:\"|?*"};
    case ERROR_FILENAME_EXCED_RANGE:
      return {Cause::bad_name, "the name is too long; each part of a path may have 255 characters"};
    case ERROR_NO_UNICODE_TRANSLATION: return {Cause::bad_name, "a path must be in UTF-8"};
    case ERROR_ACCESS_DENIED:
      return {Cause::permission_denied,
              "permission denied; check the access rights to it and to its folder"};
    case ERROR_WRITE_PROTECT:
      return {Cause::permission_denied, "its volume is read-only, so it can only be read"};
    case ERROR_SHARING_VIOLATION:
      return {Cause::other, "another program has it open and does not share it; close that one"};
    case ERROR_FILE_TOO_LARGE:
      return {Cause::no_space, "its file system does not allow so large a file; use NTFS"};
    case file_system_limitation:
      return {Cause::no_space,
              "it is in more fragments than its file system can record; defragment it, or restore "
              "a snapshot of it"};
    case ERROR_NOT_ENOUGH_MEMORY:
    case ERROR_COMMITMENT_LIMIT:
      return {Cause::no_address_space,
              std::string("address space or page-file space has run out; ") + map_less};
    default: return {Cause::other, system_words(error) + (remedy.empty() ? "" : "; " + remedy)};
  }
}

[[noreturn]] void fail_with(std::string_view action, std::string_view name,
                            const Diagnosis& diagnosis) {
  throw Failure(diagnosis.cause,
                "cannot " + std::string(action) + " " + in_quotes(name) + ": " + diagnosis.words);
}

}  // namespace

bool means_full(DWORD error) {
  return error == ERROR_DISK_FULL || error == ERROR_HANDLE_DISK_FULL ||
         error == disk_quota_exceeded;
}

void fail(std::string_view action, std::string_view name, DWORD error) {
  fail_with(action, name, diagnose(error));
}

void fail_to_map(std::uint64_t size, std::string_view name, DWORD error) {
  fail_with("map " + size_in_words(size) + " of", name, diagnose(error, map_less));
}

void fail_to_grow(std::uint64_t added, std::string_view name, DWORD error) {
  fail_with("add " + size_in_words(added) + " to", name,
            diagnose(error, "check its disk, or move it to a local NTFS volume"));
}

}  // namespace shm
