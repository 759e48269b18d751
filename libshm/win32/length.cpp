#include "libshm/win32/length.hpp"

#include <algorithm>

#include "libshm/failure.hpp"
#include "libshm/name.hpp"
#include "libshm/win32/byte_locks.hpp"
#include "libshm/win32/errors.hpp"

#include <winioctl.h>

namespace shm {
namespace {

/// Without sparse files a stretch takes real space, so only a short one is made.
constexpr std::uint64_t max_dense_stretch = std::uint64_t{1} << 30U;

class LengthLock {
 public:
  explicit LengthLock(const Segment::Native& segment) : segment_(segment) {
    lock(segment_, length_byte);
  }
  LengthLock(const LengthLock&) = delete;
  LengthLock& operator=(const LengthLock&) = delete;
  ~LengthLock() { unlock(segment_, length_byte); }

 private:
  const Segment::Native& segment_;
};

/// Returns the file system's error, or ERROR_SUCCESS.
DWORD try_lengthen(const Segment::Native& segment, std::uint64_t end) {
  const LengthLock guard(segment);
  if (segment.length() >= end) return ERROR_SUCCESS;
  if (!try_lock(segment, short_view_byte)) {
    throw Failure(Cause::other, "cannot grow " + in_quotes(segment.name) + " to " +
                                    size_in_words(end) +
                                    ": a read-only handle has mapped it at its present length; "
                                    "close that handle, and open it again after a writer");
  }
  unlock(segment, short_view_byte);
  // Unlike SetEndOfFile, this is documented to work on a file that is mapped.
  const Handle section(::CreateFileMappingW(segment.file.get(), nullptr, PAGE_READWRITE,
                                            static_cast<DWORD>(end >> 32U), static_cast<DWORD>(end),
                                            nullptr));
  return section ? ERROR_SUCCESS : ::GetLastError();
}

bool try_make_sparse(const Handle& file) {
  DWORD unused = 0;
  return ::DeviceIoControl(file.get(), FSCTL_SET_SPARSE, nullptr, 0, nullptr, 0, &unused, nullptr);
}

[[noreturn]] void refuse_stretch(const Segment::Native& segment, std::uint64_t end,
                                 const std::string& reason) {
  throw Failure(Cause::no_space, "cannot map " + size_in_words(end) + " of " +
                                     in_quotes(segment.name) + ": " + reason);
}

}  // namespace

void lengthen(const Segment::Native& segment, std::uint64_t end) {
  const std::uint64_t length = segment.length();
  if (length >= end) return;
  if (const DWORD error = try_lengthen(segment, end); error != ERROR_SUCCESS) {
    fail_to_grow(end - length, segment.name, error);
  }
}

void stretch(const Segment::Native& segment, std::uint64_t end) {
  const std::uint64_t length = segment.length();
  if (length >= end) return;
  if (try_make_sparse(segment.file)) {
    // Then no later view will fall short. A quota may forbid it, and yet have room for this view.
    if (segment.max_size > end && try_lengthen(segment, segment.max_size) == ERROR_SUCCESS) return;
  } else if (end - length > max_dense_stretch) {
    refuse_stretch(segment, end,
                   "its volume has no sparse files; use NTFS, a maximum size of at most " +
                       size_in_words(max_dense_stretch) + ", or the pool store");
  }
  const DWORD error = try_lengthen(segment, end);
  if (means_full(error)) {
    refuse_stretch(segment, end,
                   "the file must be made that long first, and there is no room on its disk or in "
                   "its owner's quota, which counts the unused part too; create the index with a "
                   "smaller maximum size (--max-size), raise the quota, or use the pool store");
  }
  if (error != ERROR_SUCCESS) fail_to_map(end, segment.name, error);
}

std::uint64_t hold_length(const Segment::Native& segment, std::uint64_t end) {
  if (segment.length() >= end) return end;
  const LengthLock guard(segment);
  const std::uint64_t length = segment.length();
  if (length < end && !segment.holds_length) {
    segment.holds_length = try_lock_shared(segment, short_view_byte);
  }
  return std::min(length, end);
}

}  // namespace shm
