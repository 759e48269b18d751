// An open view, as the superblock lists it. Everything here changes under page zero's WriteLock.
#pragma once

#include <cstdint>

#include "engine/format/page.hpp"

namespace shmtree::detail {

inline constexpr std::uint32_t max_views = 72;

struct ViewSlot {
  Shared<std::uint32_t> epoch;       ///< Stays after the view has ended, until its pages have gone.
  Shared<std::uint32_t> process_id;  ///< For people to read.
  Shared<std::int64_t> opened_ms;    ///< By the wall clock. 0 once it has ended.
  Shared<Page> pages;                ///< A chain of all that is kept for it.
  Shared<Page> first_old_page;       ///< The top of the tree that finds a page's old contents.
  Shared<std::uint64_t> page_count;  ///< For limits and for people. A death may leave it too low.

  [[nodiscard]] bool is_open() const { return opened_ms.get() != 0; }
};

static_assert(sizeof(ViewSlot) == 40);

}  // namespace shmtree::detail
