// The mappings of this process. Windows can neither flush them by file, nor say which part of
// which file an address shows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "libshm/win32/native.hpp"

namespace shm {

struct View {
  const std::byte* data = nullptr;
  std::uint64_t size = 0;
  FileIdentity file;
  std::uint64_t offset = 0;
  const void* segment = nullptr;  ///< Tells the handles on one file apart. It may be gone.

  bool operator==(const View&) const = default;
};

void note_view(const View& view);
/// Before it is unmapped.
void forget_view(const std::byte* data) noexcept;

[[nodiscard]] std::optional<View> view_at(const std::byte* address) noexcept;
[[nodiscard]] std::vector<View> views_of(FileIdentity file);
[[nodiscard]] inline bool is_noted(const View& view) { return view_at(view.data) == view; }

/// Starts to write the changed pages in a part of one view. Returns the error, or ERROR_SUCCESS.
[[nodiscard]] DWORD flush(const std::byte* data, std::uint64_t size) noexcept;
/// Windows learns that a page has changed when it leaves the process that changed it. This makes
/// the pages of the segment's views leave, so that another process's sync writes them.
void release_pages(const Segment::Native& segment) noexcept;

}  // namespace shm
