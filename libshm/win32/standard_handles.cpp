#include "libshm/win32/standard_handles.hpp"

#include <array>
#include <initializer_list>

#include "libshm/win32/handle.hpp"

namespace shm {
namespace {

bool is_closed(HANDLE handle) {
  DWORD flags = 0;
  return handle != nullptr && handle != INVALID_HANDLE_VALUE &&
         !::GetHandleInformation(handle, &flags);
}

/// A value cannot be asked for, so this takes the free ones in turn. One that does not come up
/// among so many is not about to be given to a segment either.
void occupy(HANDLE value) {
  std::array<Handle, 256> others;
  for (Handle& other : others) {
    HANDLE event = ::CreateEventW(nullptr, FALSE, FALSE, nullptr);
    if (event == value || event == nullptr) return;
    other = Handle(event);
  }
}

}  // namespace

void occupy_closed_standard_handles() noexcept {
  // While one thread holds the value among its others, a second would take it to be open.
  static SRWLOCK lock = SRWLOCK_INIT;
  const SlimGuard guard(lock);
  for (const DWORD stream : {STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE}) {
    if (HANDLE value = ::GetStdHandle(stream); is_closed(value)) occupy(value);
  }
}

}  // namespace shm
