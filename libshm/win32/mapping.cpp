// Mappings, through Boost.Interprocess.
#include <boost/interprocess/mapped_region.hpp>

#include <algorithm>
#include <bit>

#include "libshm/win32/errors.hpp"
#include "libshm/win32/length.hpp"
#include "libshm/win32/views.hpp"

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

constexpr std::uint64_t min_piece_size = std::uint64_t{128} << 20U;

/// Lets mapped_region map a file that Boost did not open.
struct Mappable {
  HANDLE file;

  [[nodiscard]] interprocess::mapping_handle_t get_mapping_handle() const {
    return {.handle = file, .is_shm = false};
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
        fail_to_map(size, segment.name, error);
      }
      piece_size /= 2;
    }
  }
}

}  // namespace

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
    note_view({data + done, piece.get_size(), native_->identity, offset + done, native_.get()});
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
