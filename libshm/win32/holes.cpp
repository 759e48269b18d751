#include "libshm/win32/holes.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>

#include "libshm/win32/native.hpp"

#include <winioctl.h>

namespace shm {
namespace {

void add(std::vector<Extent>& holes, Extent hole) {
  if (hole.begin >= hole.end) return;
  if (!holes.empty() && holes.back().end == hole.begin) {
    holes.back().end = hole.end;
  } else {
    holes.push_back(hole);
  }
}

bool is_wholly_allocated(const Handle& file) {
  FILE_STANDARD_INFO sizes = {};
  return ::GetFileInformationByHandleEx(file.get(), FileStandardInfo, &sizes, sizeof sizes) &&
         sizes.AllocationSize.QuadPart >= sizes.EndOfFile.QuadPart;
}

/// Nothing if the file system does not say what it has allocated.
std::optional<std::vector<Extent>> ask_for_holes(const Handle& file, Extent rest) {
  std::vector<Extent> holes;
  for (bool more = true; more && rest.begin < rest.end;) {
    FILE_ALLOCATED_RANGE_BUFFER question = {};
    question.FileOffset.QuadPart = static_cast<LONGLONG>(rest.begin);
    question.Length.QuadPart = static_cast<LONGLONG>(rest.size());
    std::array<FILE_ALLOCATED_RANGE_BUFFER, 64> answers = {};
    DWORD size = 0;
    more = !::DeviceIoControl(file.get(), FSCTL_QUERY_ALLOCATED_RANGES, &question, sizeof question,
                              answers.data(), sizeof answers, &size, nullptr);
    if (more && (::GetLastError() != ERROR_MORE_DATA || size == 0)) return std::nullopt;
    // The answers are rounded outwards, so they may stick out of the question.
    for (const auto& allocated : std::span(answers).first(size / sizeof question)) {
      const std::uint64_t begin = allocated.FileOffset.QuadPart;
      add(holes, {rest.begin, std::min(begin, rest.end)});
      rest.begin = std::max<std::uint64_t>(rest.begin, begin + allocated.Length.QuadPart);
    }
  }
  add(holes, rest);
  return holes;
}

/// A page with anything but zeros in it is no hole.
std::vector<Extent> read_for_holes(const Segment& segment, Extent extent) {
  static constexpr std::array<std::byte, page_size> zeros = {};
  std::vector<Extent> holes;
  std::vector<std::byte> chunk(64 * page_size);
  for (std::uint64_t offset = extent.begin; offset < extent.end; offset += chunk.size()) {
    chunk.resize(std::min(chunk.size(), extent.end - offset));
    segment.read(offset, chunk);
    for (std::uint64_t page = 0; page < chunk.size(); page += page_size) {
      const std::uint64_t size = std::min(page_size, chunk.size() - page);
      if (std::memcmp(&chunk[page], zeros.data(), size) != 0) continue;
      add(holes, {offset + page, offset + page + size});
    }
  }
  return holes;
}

}  // namespace

std::vector<Extent> find_holes(const Segment& segment, Extent extent) {
  const Handle& file = segment.native().file;
  if (auto holes = ask_for_holes(file, extent)) return std::move(*holes);
  if (is_wholly_allocated(file)) return {};
  return read_for_holes(segment, extent);
}

}  // namespace shm
