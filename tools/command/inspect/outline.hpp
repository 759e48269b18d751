// As much of a tree as is worth drawing.
#pragma once

#include <shmtree/admin.hpp>

#include <cstdint>
#include <map>
#include <vector>

namespace shmtree::command {

/// Of a level that has more than `width` nodes, it keeps those at the two ends.
class Outline {
 public:
  Outline(const Index& index, std::size_t width);

  /// From the root down, and from left to right.
  [[nodiscard]] const std::vector<PageInfo>& pages() const { return pages_; }
  /// Null if the page was left out.
  [[nodiscard]] const PageInfo* find(std::uint64_t page) const;

  /// A child that was kept, or a run of children that were left out.
  struct Branch {
    const PageInfo* child = nullptr;
    std::size_t slot = 0;
    std::size_t omitted = 0;
  };
  [[nodiscard]] std::vector<Branch> branches_of(const PageInfo& parent) const;

 private:
  std::vector<PageInfo> pages_;
  std::map<std::uint64_t, std::size_t> places_;
};

}  // namespace shmtree::command
