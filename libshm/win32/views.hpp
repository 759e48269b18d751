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

  bool operator==(const View&) const = default;
};

void note_view(const View& view);
/// Before it is unmapped.
void forget_view(const std::byte* data) noexcept;

[[nodiscard]] std::optional<View> view_at(const std::byte* address) noexcept;
[[nodiscard]] std::vector<View> views_of(FileIdentity file);
[[nodiscard]] inline bool is_noted(const View& view) { return view_at(view.data) == view; }

}  // namespace shm
