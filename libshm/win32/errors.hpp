// From a Win32 error to a Failure that a user can act on.
#pragma once

#include <windows.h>

#include <cstdint>
#include <string_view>

namespace shm {

/// Throws "cannot ACTION 'NAME': CAUSE; REMEDY".
[[noreturn]] void fail(std::string_view action, std::string_view name,
                       DWORD error = ::GetLastError());
/// These name the size, and a remedy whatever the error.
[[noreturn]] void fail_to_map(std::uint64_t size, std::string_view name, DWORD error);
[[noreturn]] void fail_to_grow(std::uint64_t added, std::string_view name, DWORD error);

/// Of a disk or a quota.
[[nodiscard]] bool means_full(DWORD error);
[[nodiscard]] inline bool means_missing(DWORD error) {
  return error == ERROR_FILE_NOT_FOUND || error == ERROR_PATH_NOT_FOUND;
}
[[nodiscard]] inline bool means_taken(DWORD error) {
  return error == ERROR_ALREADY_EXISTS || error == ERROR_FILE_EXISTS;
}

}  // namespace shm
