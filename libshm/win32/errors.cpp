#include "libshm/win32/errors.hpp"

#include <string>
#include <system_error>

#include "libshm/failure.hpp"
#include "libshm/name.hpp"

namespace shm {
namespace {

constexpr DWORD disk_quota_exceeded = 1295;  // MinGW-w64 10 lacks its name.

struct Diagnosis {
  Cause cause;
  std::string words;
};

Diagnosis diagnose(DWORD error) {
  if (means_missing(error)) return {Cause::not_found, "it does not exist"};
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
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
    case disk_quota_exceeded:
      return {Cause::no_space, "no space is left on its disk, or in the quota; free some"};
    case ERROR_FILE_TOO_LARGE:
      return {Cause::no_space, "its file system does not allow so large a file; use NTFS"};
    case ERROR_NOT_ENOUGH_MEMORY:
    case ERROR_COMMITMENT_LIMIT:
      return {Cause::no_address_space,
              "address space or page-file space has run out; create the index with a smaller "
              "maximum size (--max-size), or use the pool store with fewer segments"};
    default: return {Cause::other, std::system_category().message(static_cast<int>(error))};
  }
}

}  // namespace

void fail(std::string_view action, std::string_view name, DWORD error) {
  const Diagnosis diagnosis = diagnose(error);
  throw Failure(diagnosis.cause,
                "cannot " + std::string(action) + " " + in_quotes(name) + ": " + diagnosis.words);
}

}  // namespace shm
