// From a Win32 error to a Failure that a user can act on.
#pragma once

#include <windows.h>

#include <string_view>

namespace shm {

/// Throws "cannot ACTION 'NAME': CAUSE; REMEDY".
[[noreturn]] void fail(std::string_view action, std::string_view name,
                       DWORD error = ::GetLastError());

[[nodiscard]] inline bool means_missing(DWORD error) {
  return error == ERROR_FILE_NOT_FOUND || error == ERROR_PATH_NOT_FOUND;
}

}  // namespace shm
