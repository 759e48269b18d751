// Giving a segment's bytes their disk space. Windows has no call that does so for a part of a
// sparse file, so each page of a hole is written, and flushed. Other pages are left alone.
#include <algorithm>

#include "libshm/win32/errors.hpp"
#include "libshm/win32/holes.hpp"
#include "libshm/win32/length.hpp"
#include "libshm/win32/paths.hpp"
#include "libshm/win32/views.hpp"

namespace shm {
namespace {

/// Small enough to be mapped as one view, since a flush cannot span two.
constexpr std::uint64_t max_filled_at_once = std::uint64_t{16} << 20U;

constexpr std::uint64_t round_down(std::uint64_t offset, std::uint64_t unit) {
  return offset - offset % unit;
}

/// What is left of a quota does not matter: the holes were charged when the file was lengthened.
void require_free_space(const Segment::Native& segment, const std::vector<Extent>& holes) {
  std::uint64_t needed = 0;
  for (const Extent& hole : holes) needed += hole.size();
  ULARGE_INTEGER free = {};
  if (needed != 0 &&
      ::GetDiskFreeSpaceExW(folder_of(segment.path).c_str(), nullptr, nullptr, &free) &&
      free.QuadPart < needed) {
    fail_to_grow(needed, segment.name, ERROR_DISK_FULL);
  }
}

/// Writes each page as it is. The write is atomic, so it cannot undo another process's.
void fill(const Segment& segment, Extent hole) {
  const std::uint64_t start = round_down(hole.begin, mapping_alignment);
  const Mapping mapping = segment.map(start, hole.end - start);
  auto* const data = reinterpret_cast<volatile char*>(mapping.data());
  for (std::uint64_t page = round_down(hole.begin, page_size); page < hole.end; page += page_size) {
    __atomic_fetch_or(data + (page - start), 0, __ATOMIC_RELAXED);
  }
  const DWORD error = flush(mapping.data() + (hole.begin - start), hole.size());
  if (error != ERROR_SUCCESS) fail_to_grow(hole.size(), segment.name(), error);
}

}  // namespace

void Segment::commit(std::uint64_t offset, std::uint64_t size) const {
  native_->require_writable("grow");
  if (size == 0) return;
  lengthen(*native_, offset + size);
  const std::vector<Extent> holes =
      find_holes(*this, {round_down(offset, page_size), offset + size});
  require_free_space(*native_, holes);
  for (const Extent& hole : holes) {
    for (std::uint64_t begin = hole.begin; begin < hole.end; begin += max_filled_at_once) {
      fill(*this, {begin, std::min(begin + max_filled_at_once, hole.end)});
    }
  }
}

}  // namespace shm
