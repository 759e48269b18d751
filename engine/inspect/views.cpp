// What the superblock says of views.
#include <shmtree/admin.hpp>

#include <algorithm>
#include <chrono>

#include "engine/attachment/errors.hpp"
#include "engine/calls/engine.hpp"

namespace shmtree {

using namespace detail;

std::vector<ViewInfo> views(const Index& index) {
  using std::chrono::milliseconds;
  const Attachment& inside = Engine::of(index).index;
  const auto now = duration_cast<milliseconds>(std::chrono::system_clock::now().time_since_epoch());
  std::vector<ViewInfo> found;
  for (std::uint32_t slot = 0; slot < max_views; ++slot) {
    const ViewSlot& view = inside.superblock().views[slot];
    const milliseconds opened(view.opened_ms.get());
    if (opened.count() == 0) continue;
    found.push_back({
        .process_id = view.process_id.get(),
        .alive =
            with_public_errors([&] { return inside.signs.is_raised(inside.sign_of_view(slot)); }),
        .age = now - std::clamp(opened, milliseconds(0), now),
        .bytes = view.page_count.get() << inside.geometry.node_bits,
    });
  }
  std::ranges::stable_sort(found, std::greater(), &ViewInfo::age);
  return found;
}

std::uint64_t view_limit(const Index& index) {
  return Engine::of(index).index.superblock().view_limit.get();
}

}  // namespace shmtree
