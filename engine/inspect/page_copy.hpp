// A private copy of one page, made without a latch.
#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "engine/calls/index_engine.hpp"

namespace shmtree::detail {

class PageCopy {
 public:
  explicit PageCopy(IndexEngine& engine);

  /// Whether something may point at this page: it has been allocated, and is not page zero.
  [[nodiscard]] bool exists(Page page) const;
  /// Waits a moment for a change to end, but not for a stopped or dead writer.
  void load(Page page);
  /// Loads the page that `from` points at. False if that may have been freed since `from` was made.
  [[nodiscard]] bool follow(const PageCopy& from, Page page);

  [[nodiscard]] Page page() const { return page_; }
  [[nodiscard]] const ControlState& control() const { return control_; }
  [[nodiscard]] NodeView node() const { return {bytes_.data(), engine_->index.geometry.node_size}; }
  /// Whether the copy is of one version. If not, it may be torn.
  [[nodiscard]] bool stable() const { return stable_; }
  /// Whether the page still has the version that was copied.
  [[nodiscard]] bool current() const;

 private:
  IndexEngine* engine_;
  Page page_ = Page::none;
  ControlState control_;
  bool stable_ = false;
  std::vector<char> bytes_;
};

/// Searches for a key as far as `level`, passing each page on the way to visit(). Returns false if
/// the way is blocked by damage. A search that is overtaken by a writer calls restart().
bool search_by_copies(IndexEngine& engine, std::string_view key, Level level, PageCopy& copy,
                      const std::function<void(const PageCopy&)>& visit = {},
                      const std::function<void()>& restart = {});

/// Calls visit(node, left) for the nodes of a level from the left, until it returns false. `left`
/// is the copy whose link led to this one, or null where the walk had to search for its place.
void walk_level(IndexEngine& engine, Level level,
                const std::function<bool(const PageCopy& node, const PageCopy* left)>& visit);

}  // namespace shmtree::detail
