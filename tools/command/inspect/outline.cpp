#include "tools/command/inspect/outline.hpp"

namespace shmtree::command {
namespace {

bool leads_to_child(const PageInfo& page, const SlotInfo& slot) {
  return page.kind == PageKind::branch && !slot.deleted;
}

}  // namespace

Outline::Outline(const Index& index, std::size_t width) {
  for (std::vector<std::uint64_t> level = {root_page}; !level.empty();) {
    std::vector<std::uint64_t> below;
    for (const std::uint64_t page : level) {
      // Beside writers a page can be reused, and so be met twice.
      if (!places_.emplace(page, pages_.size()).second) continue;
      const PageInfo& info = pages_.emplace_back(inspect_page(index, page));
      for (const SlotInfo& slot : info.slots) {
        if (info.stable && leads_to_child(info, slot)) below.push_back(slot.page);
      }
    }
    if (below.size() > width) {
      below.erase(below.begin() + static_cast<std::ptrdiff_t>(width - width / 2),
                  below.end() - static_cast<std::ptrdiff_t>(width / 2));
    }
    level = std::move(below);
  }
}

const PageInfo* Outline::find(std::uint64_t page) const {
  const auto found = places_.find(page);
  return found == places_.end() ? nullptr : &pages_[found->second];
}

std::vector<Outline::Branch> Outline::branches_of(const PageInfo& parent) const {
  std::vector<Branch> branches;
  for (std::size_t slot = 0; slot < parent.slots.size(); ++slot) {
    if (!leads_to_child(parent, parent.slots[slot])) continue;
    const PageInfo* child = find(parent.slots[slot].page);
    if (child != nullptr && child->level < parent.level) {
      branches.push_back({.child = child, .slot = slot});
      continue;
    }
    if (branches.empty() || branches.back().child != nullptr) branches.push_back({.slot = slot});
    ++branches.back().omitted;
  }
  return branches;
}

}  // namespace shmtree::command
