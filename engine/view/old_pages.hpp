// Finding the copy that a view has of a page.
//
// The copies themselves make a digital search tree, by the digits of their page numbers, so it
// takes no page of its own. A copy has its links where a node has its hints, which a reader works
// out again. A link is set once, to a copy that is whole.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "engine/tree/worker.hpp"

namespace shmtree::detail {

struct OldPageHeader {
  static constexpr std::uint64_t fan_out = 7;

  Page original;
  std::array<Page, fan_out> links = {};
};

static_assert(sizeof(OldPageHeader) == prefix_offset - hints_offset);

/// Where a search has ended.
struct OldPagePlace {
  Page copy = Page::none;  ///< None if there is none.
  /// The link that leads to the copy, or would. If there is no parent, it is the view's first.
  Page parent = Page::none;
  std::uint32_t link_offset = 0;
};

/// Safe on a view whose pages have been reused, in which it finds rubbish or nothing.
template <class Store>
OldPagePlace find_old_page(Worker<Store>& worker, const ViewSlot& view, Page page) {
  constexpr unsigned deepest = 18;  // The digits of a page number.
  OldPagePlace place{.copy = view.first_old_page.get()};
  std::uint64_t digits = number(page);
  for (unsigned depth = 0; depth <= deepest && worker.index.exists(place.copy); ++depth) {
    if (worker.store.word(place.copy, hints_offset) == page) return place;
    place.parent = place.copy;
    place.link_offset = hints_offset + offsetof(OldPageHeader, links) +
                        digits % OldPageHeader::fan_out * sizeof(Page);
    place.copy = worker.store.word(place.parent, place.link_offset);
    digits /= OldPageHeader::fan_out;
  }
  place.copy = Page::none;
  return place;
}

/// Copies `node` into the page `copy`, and links that in at `place`.
template <class Store>
void add_old_page(Worker<Store>& worker, ViewSlot& view, OldPagePlace place,
                  const typename Store::Frame& node, Page copy) {
  const auto frame = worker.store.pin(copy);
  // Not the writer's own epoch: a later view may have known this page as a node.
  frame.control().epoch.set(worker.index.superblock().epochs.last.get());
  worker.node(frame).copy_from(worker.node(node));
  store(frame.data() + hints_offset, OldPageHeader{node.page()});
  worker.save(frame);
  if (place.parent == Page::none) {
    view.first_old_page.set(copy);
  } else {
    worker.store.set_word(place.parent, place.link_offset, copy);
  }
}

}  // namespace shmtree::detail
