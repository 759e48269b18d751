#include "libshm/win32/byte_locks.hpp"

#include "libshm/win32/errors.hpp"

namespace shm {
namespace {

struct ByteRange {
  explicit ByteRange(LockByte first, std::uint64_t count = 1)
      : position(at_offset(static_cast<std::uint64_t>(first))),
        count_low(static_cast<DWORD>(count)),
        count_high(static_cast<DWORD>(count >> 32U)) {}

  bool try_lock(const Handle& file, DWORD flags, std::string_view name) {
    flags |= LOCKFILE_FAIL_IMMEDIATELY;
    if (::LockFileEx(file.get(), flags, 0, count_low, count_high, &position)) return true;
    if (::GetLastError() != ERROR_LOCK_VIOLATION) fail("lock", name);
    return false;
  }
  void unlock(const Handle& file) {
    ::UnlockFileEx(file.get(), 0, count_low, count_high, &position);
  }

  OVERLAPPED position;
  DWORD count_low;
  DWORD count_high;
};

constexpr DWORD shared = 0;

}  // namespace

bool try_lock(const Segment::Native& segment, LockByte byte) {
  return ByteRange(byte).try_lock(segment.lock_handle, LOCKFILE_EXCLUSIVE_LOCK, segment.name);
}

bool try_lock_shared(const Segment::Native& segment, LockByte byte) {
  return ByteRange(byte).try_lock(segment.file, shared, segment.name);
}

bool is_locked(const Segment::Native& segment, LockByte first, std::uint64_t count) {
  ByteRange range(first, count);
  if (!range.try_lock(segment.file, shared, segment.name)) return true;
  range.unlock(segment.file);
  return false;
}

void lock(const Segment::Native& segment, LockByte byte) {
  // A call that blocked would keep the handle from every other thread, the holder included.
  while (!try_lock(segment, byte)) ::Sleep(1);
}

void unlock(const Segment::Native& segment, LockByte byte) noexcept {
  ByteRange(byte).unlock(segment.lock_handle);
}

}  // namespace shm
