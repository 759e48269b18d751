#include "libshm/win32/views.hpp"

#include <map>

namespace shm {
namespace {

using ViewsByAddress = std::map<const std::byte*, View, std::greater<>>;

SRWLOCK views_lock = SRWLOCK_INIT;
/// Exists while there is a view. A static map could be destroyed before the last static Mapping.
ViewsByAddress* views = nullptr;

}  // namespace

void note_view(const View& view) {
  const SlimGuard guard(views_lock);
  if (views == nullptr) views = new ViewsByAddress;
  views->emplace(view.data, view);
}

void forget_view(const std::byte* data) noexcept {
  const SlimGuard guard(views_lock);
  if (views == nullptr) return;
  views->erase(data);
  if (views->empty()) delete std::exchange(views, nullptr);
}

std::optional<View> view_at(const std::byte* address) noexcept {
  const SlimGuard guard(views_lock);
  if (views == nullptr) return std::nullopt;
  const auto below = views->lower_bound(address);
  if (below == views->end() || address >= below->first + below->second.size) return std::nullopt;
  return below->second;
}

std::vector<View> views_of(FileIdentity file) {
  const SlimGuard guard(views_lock);
  std::vector<View> found;
  if (views == nullptr) return found;
  for (const auto& [data, view] : *views) {
    if (view.file == file) found.push_back(view);
  }
  return found;
}

DWORD flush(const std::byte* data, std::uint64_t size) noexcept {
  // A lock violation is no failure of the disk: the system is writing the same pages just now.
  for (int tries_left = 1000; !::FlushViewOfFile(data, size); ::Sleep(1)) {
    const DWORD error = ::GetLastError();
    if (error != ERROR_LOCK_VIOLATION || --tries_left == 0) return error;
  }
  return ERROR_SUCCESS;
}

void release_pages(const Segment::Native& segment) noexcept {
  const SlimGuard guard(views_lock);
  if (views == nullptr) return;
  for (const auto& [data, view] : *views) {
    // Documented to do this, and to return false, for pages that are not locked.
    if (view.segment == &segment) ::VirtualUnlock(const_cast<std::byte*>(data), view.size);
  }
}

}  // namespace shm
