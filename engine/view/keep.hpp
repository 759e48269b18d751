// A writer's part in views: keeping for them what it is about to change, or has dropped.
#pragma once

#include <cstdint>

#include "engine/view/lifetime.hpp"
#include "engine/view/old_pages.hpp"

namespace shmtree::detail {

template <class Store>
void keep_for_view(Worker<Store>& worker, ViewSlot& view, std::uint32_t view_epoch,
                   const typename Store::Frame& node) {
  Allocator allocator(worker, 1, Draw::ordinary);
  if (!view.is_open() || view.epoch.get() != view_epoch) return;
  const OldPagePlace place = find_old_page(worker, view, node.page());
  if (place.copy != Page::none) return;  // Its writer died before the page had its new epoch.
  const Page copy = allocator.take(view.pages);
  view.page_count.add(1);
  add_old_page(worker, view, place, node, copy);
}

/// Copies a locked node for each view up to `epoch` that would otherwise lose it.
template <class Store>
void keep_for_views(Worker<Store>& worker, const typename Store::Frame& node, std::uint32_t epoch) {
  bool loaded = false;
  for (ViewSlot& view : worker.index.superblock().views) {
    const std::uint32_t own = view.is_open() ? view.epoch.get() : 0;
    if (own == 0 || own > epoch || is_newer(worker.index, node.control(), own)) continue;
    if (!std::exchange(loaded, true)) node.load();
    if (!if_there_is_room([&] { keep_for_view(worker, view, own, node); })) {
      close_view(worker, view, own);  // The write matters more than the view.
    }
  }
  enforce_view_limit(worker);
}

template <class Store>
void keep_values_for_views(Worker<Store>& worker, Shared<Page>& chain) {
  while (chain.get() != Page::none) {
    Allocator allocator(worker);
    pass_on_pages(worker, allocator, chain, newest_view_before(worker.index));
  }
  enforce_view_limit(worker);
}

}  // namespace shmtree::detail
