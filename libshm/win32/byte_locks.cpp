#include "libshm/win32/byte_locks.hpp"

#include "libshm/win32/errors.hpp"

namespace shm {
namespace {

bool try_lock_through(const Handle& file, LockByte byte, DWORD flags, std::string_view name) {
  OVERLAPPED position = at_offset(static_cast<std::uint64_t>(byte));
  if (::LockFileEx(file.get(), flags | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &position)) return true;
  if (::GetLastError() != ERROR_LOCK_VIOLATION) fail("lock", name);
  return false;
}

void unlock_through(const Handle& file, LockByte byte) {
  OVERLAPPED position = at_offset(static_cast<std::uint64_t>(byte));
  ::UnlockFileEx(file.get(), 0, 1, 0, &position);
}

}  // namespace

bool try_lock(const Segment::Native& segment, LockByte byte) {
  return try_lock_through(segment.lock_handle, byte, LOCKFILE_EXCLUSIVE_LOCK, segment.name);
}

bool try_lock_shared(const Segment::Native& segment, LockByte byte) {
  return try_lock_through(segment.file, byte, 0, segment.name);
}

void lock(const Segment::Native& segment, LockByte byte) {
  // A call that blocked would keep the handle from every other thread, the holder included.
  while (!try_lock(segment, byte)) ::Sleep(1);
}

void unlock(const Segment::Native& segment, LockByte byte) noexcept {
  unlock_through(segment.lock_handle, byte);
}

void unlock_shared(const Segment::Native& segment, LockByte byte) noexcept {
  unlock_through(segment.file, byte);
}

}  // namespace shm
