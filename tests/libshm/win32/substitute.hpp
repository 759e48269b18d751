// Stands in for a function of Windows, to give the answers that NTFS would and Wine does not.
#pragma once

#include <windows.h>

#include <functional>
#include <type_traits>
#include <utility>

#include <aclapi.h>

// The slots through which this program, and so libshm, calls them.
extern "C" {
extern decltype(&::CreateFileMappingW) __imp_CreateFileMappingW;
extern decltype(&::CreateFileW) __imp_CreateFileW;
extern decltype(&::DeviceIoControl) __imp_DeviceIoControl;
extern decltype(&::FindFirstFileW) __imp_FindFirstFileW;
extern decltype(&::FlushFileBuffers) __imp_FlushFileBuffers;
extern decltype(&::FlushViewOfFile) __imp_FlushViewOfFile;
extern decltype(&::GetDiskFreeSpaceExW) __imp_GetDiskFreeSpaceExW;
extern decltype(&::GetSecurityInfo) __imp_GetSecurityInfo;
extern decltype(&::MoveFileExW) __imp_MoveFileExW;
extern decltype(&::SetFileInformationByHandle) __imp_SetFileInformationByHandle;
extern decltype(&::SetSecurityInfo) __imp_SetSecurityInfo;
extern decltype(&::VirtualUnlock) __imp_VirtualUnlock;
}

namespace shm {

template <auto& slot, typename = std::remove_reference_t<decltype(slot)>>
class Substitute;

/// While it exists, calls through `slot` go to the given function. For one thread.
template <auto& slot, typename Result, typename... Arguments>
class Substitute<slot, Result (*)(Arguments...)> {
 public:
  explicit Substitute(std::function<Result(Arguments...)> function) {
    function_ = std::move(function);
    DWORD protection = 0;
    ::VirtualProtect(&slot, sizeof slot, PAGE_READWRITE, &protection);
    real = std::exchange(slot, [](Arguments... arguments) { return function_(arguments...); });
  }
  Substitute(const Substitute&) = delete;
  Substitute& operator=(const Substitute&) = delete;
  ~Substitute() { slot = real; }

  static inline Result (*real)(Arguments...) = nullptr;

 private:
  static inline std::function<Result(Arguments...)> function_;
};

/// How a function of Windows fails.
inline BOOL failing_with(DWORD error) {
  ::SetLastError(error);
  return FALSE;
}

}  // namespace shm
