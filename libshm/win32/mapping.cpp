// Mappings, through Boost.Interprocess, and growth.
//
// A view cannot reach past the end of its file, and cannot grow. So map() first stretches the file,
// sparsely, to the end of the view, and commit() gives its holes their space. A read-only handle
// cannot stretch: it maps what there is, and keeps the file from growing while it is attached.
#include <boost/interprocess/mapped_region.hpp>

#include <algorithm>
#include <bit>

#include "libshm/failure.hpp"
#include "libshm/name.hpp"
#include "libshm/win32/byte_locks.hpp"
#include "libshm/win32/errors.hpp"
#include "libshm/win32/paths.hpp"
#include "libshm/win32/views.hpp"

#include <winioctl.h>

namespace shm {

namespace interprocess = boost::interprocess;

struct Mapping::Native {
  Native() = default;
  Native(const Native&) = delete;
  Native& operator=(const Native&) = delete;
  ~Native() {
    for (const auto& piece : pieces) forget_view(static_cast<std::byte*>(piece.get_address()));
  }

  std::vector<interprocess::mapped_region> pieces;  ///< Side by side. As a rule there is one.
};

namespace {

constexpr std::uint64_t page_size = 4096;
/// Without sparse files a stretch takes real space, so only a short one is made.
constexpr std::uint64_t max_dense_stretch = std::uint64_t{1} << 30U;
constexpr std::uint64_t min_piece_size = std::uint64_t{128} << 20U;

/// Lets mapped_region map a file that Boost did not open.
struct Mappable {
  HANDLE file;

  [[nodiscard]] interprocess::mapping_handle_t get_mapping_handle() const {
    return interprocess::ipcdetail::mapping_handle_from_file_handle(file);
  }
};

/// Addresses that were free a moment ago, or null.
std::byte* find_room(std::uint64_t size) {
  void* const room = ::VirtualAlloc(nullptr, size, MEM_RESERVE, PAGE_NOACCESS);
  if (room != nullptr) ::VirtualFree(room, 0, MEM_RELEASE);
  return static_cast<std::byte*>(room);
}

std::vector<interprocess::mapped_region> try_map(const Segment::Native& segment,
                                                 std::uint64_t offset, std::uint64_t size,
                                                 std::uint64_t piece_size) {
  const auto mode =
      segment.access == Access::read_write ? interprocess::read_write : interprocess::read_only;
  std::byte* start = nullptr;
  if (piece_size < size) {
    start = find_room(size);
    if (start == nullptr) throw interprocess::interprocess_exception(ERROR_NOT_ENOUGH_MEMORY);
  }
  std::vector<interprocess::mapped_region> pieces;
  for (std::uint64_t done = 0; done < size; done += piece_size) {
    pieces.emplace_back(Mappable{segment.file.get()}, mode,
                        static_cast<interprocess::offset_t>(offset + done),
                        std::min(piece_size, size - done), start + done);
  }
  return pieces;
}

/// Wine refuses a writable view larger than the host's memory, but not smaller ones side by side.
std::vector<interprocess::mapped_region> map_pieces(const Segment::Native& segment,
                                                    std::uint64_t offset, std::uint64_t size) {
  std::uint64_t piece_size = std::bit_ceil(size);
  for (int races_left = 100;;) {
    try {
      return try_map(segment, offset, size, piece_size);
    } catch (const interprocess::interprocess_exception& failure) {
      const DWORD error = failure.get_native_error();
      // Another thread has taken some of the room.
      if (error == ERROR_INVALID_ADDRESS && --races_left > 0) continue;
      if (error != ERROR_NOT_ENOUGH_MEMORY || piece_size <= min_piece_size) {
        fail("map " + size_in_words(size) + " of", segment.name, error);
      }
      piece_size /= 2;
    }
  }
}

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

void lengthen(const Segment::Native& segment, std::uint64_t end) {
  const LengthLock guard(segment);
  if (segment.length() >= end) return;
  if (!try_lock(segment, short_view_byte)) {
    throw Failure(Cause::other, "cannot grow " + in_quotes(segment.name) +
                                    ": a read-only handle has mapped it at its present length; "
                                    "close that handle, and open it again after a writer");
  }
  unlock(segment, short_view_byte);
  // Unlike SetEndOfFile, this is documented to work on a file that is mapped.
  const Handle section(::CreateFileMappingW(segment.file.get(), nullptr, PAGE_READWRITE,
                                            static_cast<DWORD>(end >> 32U), static_cast<DWORD>(end),
                                            nullptr));
  if (!section) fail("grow", segment.name);
}

void stretch(const Segment::Native& segment, std::uint64_t end) {
  const std::uint64_t length = segment.length();
  if (length >= end) return;
  DWORD unused = 0;
  if (::DeviceIoControl(segment.file.get(), FSCTL_SET_SPARSE, nullptr, 0, nullptr, 0, &unused,
                        nullptr)) {
    end = std::max(end, segment.max_size);  // Then no later view will fall short.
  } else if (end - length > max_dense_stretch) {
    throw Failure(Cause::no_space,
                  "cannot map " + size_in_words(end) + " of " + in_quotes(segment.name) +
                      ": its volume has no sparse files; use NTFS, a maximum size of at most " +
                      size_in_words(max_dense_stretch) + ", or the pool store");
  }
  lengthen(segment, end);
}

/// Returns how much of the file up to `end` exists. If that is less, it will stay so.
std::uint64_t hold_length(const Segment::Native& segment, std::uint64_t end) {
  if (segment.length() >= end) return end;
  const LengthLock guard(segment);
  const std::uint64_t length = segment.length();
  if (length < end && !segment.holds_length) {
    segment.holds_length = try_lock_shared(segment, short_view_byte);
  }
  return std::min(length, end);
}

void require_free_space(const Segment::Native& segment, std::uint64_t size) {
  ULARGE_INTEGER available = {};
  if (::GetDiskFreeSpaceExW(folder_of(segment.path).c_str(), &available, nullptr, nullptr) &&
      available.QuadPart < size) {
    fail("grow", segment.name, ERROR_DISK_FULL);
  }
}

/// Writes each page as it is. The write is atomic, so it cannot undo another process's.
void fill_holes(const Segment::Native& segment, std::uint64_t offset, std::uint64_t end) {
  offset -= offset % mapping_alignment;
  for (const auto& piece : map_pieces(segment, offset, end - offset)) {
    auto* const data = static_cast<volatile char*>(piece.get_address());
    for (std::uint64_t page = 0; page < piece.get_size(); page += page_size) {
      __atomic_fetch_or(data + page, 0, __ATOMIC_RELAXED);
    }
    if (!::FlushViewOfFile(piece.get_address(), piece.get_size())) fail("grow", segment.name);
  }
}

}  // namespace

void Segment::commit(std::uint64_t offset, std::uint64_t size) const {
  native_->require_writable("grow");
  if (size == 0) return;
  require_free_space(*native_, size);
  if (native_->length() < offset + size) lengthen(*native_, offset + size);
  fill_holes(*native_, offset, offset + size);
}

Mapping Segment::map(std::uint64_t offset, std::uint64_t size) const {
  std::uint64_t end = offset + size;
  if (native_->access == Access::read_write) {
    stretch(*native_, end);
  } else {
    end = hold_length(*native_, end);
  }
  if (end <= offset) return {};
  auto mapping = std::make_unique<Mapping::Native>();
  mapping->pieces = map_pieces(*native_, offset, end - offset);
  auto* const data = static_cast<std::byte*>(mapping->pieces.front().get_address());
  for (std::uint64_t done = 0; const auto& piece : mapping->pieces) {
    note_view({data + done, piece.get_size(), native_->identity, offset + done});
    done += piece.get_size();
  }
  return {std::move(mapping), data};
}

Mapping::Mapping() = default;
Mapping::Mapping(std::unique_ptr<Native> native, std::byte* data)
    : native_(std::move(native)), data_(data) {}
Mapping::Mapping(Mapping&& other) noexcept
    : native_(std::move(other.native_)), data_(std::exchange(other.data_, nullptr)) {}
Mapping::~Mapping() = default;

Mapping& Mapping::operator=(Mapping&& other) noexcept {
  native_ = std::move(other.native_);
  data_ = std::exchange(other.data_, nullptr);
  return *this;
}

void Mapping::prefault(std::uint64_t offset, std::uint64_t size) const noexcept {
  if (native_ == nullptr) return;
  WIN32_MEMORY_RANGE_ENTRY range = {data_ + offset, size};
  ::PrefetchVirtualMemory(::GetCurrentProcess(), 1, &range, 0);
}

}  // namespace shm
