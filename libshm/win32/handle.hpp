// Owned kernel handles, none of which a child inherits.
#pragma once

#include <windows.h>

#include <cstdint>
#include <utility>

namespace shm {

class Handle {
 public:
  Handle() = default;
  /// Win32 has two spellings of failure. Either gives an empty Handle.
  explicit Handle(HANDLE handle) : handle_(handle == INVALID_HANDLE_VALUE ? nullptr : handle) {}
  Handle(Handle&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Handle() {
    if (handle_ == nullptr) return;
    const DWORD earlier_error = ::GetLastError();
    ::CloseHandle(handle_);
    ::SetLastError(earlier_error);
  }

  explicit operator bool() const { return handle_ != nullptr; }
  [[nodiscard]] HANDLE get() const { return handle_; }

 private:
  HANDLE handle_ = nullptr;
};

[[nodiscard]] inline OVERLAPPED at_offset(std::uint64_t offset) {
  OVERLAPPED position = {};
  position.Offset = static_cast<DWORD>(offset);
  position.OffsetHigh = static_cast<DWORD>(offset >> 32U);
  return position;
}

/// Holds a slim lock exclusively. Those need no constructor or destructor, unlike std::mutex in
/// MinGW, so static objects may use them at any time.
class SlimGuard {
 public:
  explicit SlimGuard(SRWLOCK& lock) : lock_(lock) { ::AcquireSRWLockExclusive(&lock_); }
  SlimGuard(const SlimGuard&) = delete;
  SlimGuard& operator=(const SlimGuard&) = delete;
  ~SlimGuard() { ::ReleaseSRWLockExclusive(&lock_); }

 private:
  SRWLOCK& lock_;
};

}  // namespace shm
