// The first entry of a window, for floor, ceiling and the pops.
//
// The entry may lie some leaves away from the window's end. It is the first at the instant when its
// leaf is read, provided that the leaves passed on the way have not changed since.
#pragma once

#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "engine/tree/lookup.hpp"

namespace shmtree::detail {

template <class Store>
class EdgeSearch {
 public:
  EdgeSearch(Worker<Store>& worker, const Window& whole) : worker_(worker), whole_(whole) {}

  /// Whether there is more to search. The worker must hold no latch.
  bool goes_on() {
    if (lost_ != Page::none) retries_.lose_at(std::exchange(lost_, Page::none));
    return !window().empty();
  }
  [[nodiscard]] const Window& window() const { return rest_ ? *rest_ : whole_; }
  Goal goal(Slice& slice) const { return {window().probe(), Level::leaf, window().low_of(slice)}; }

  /// Moves on from a leaf that has nothing in the window.
  void pass(const Slice& slice, PageVersion leaf) {
    if (!rest_) rest_ = whole_;
    rest_->pass(slice);
    if (window().empty()) {
      confirm();
      return;
    }
    // Any search may pass a leaf or two. More than that are full of expired keys.
    if (passed_.size() >= 2) worker_.effects.upkeep_owed += worker_.geometry().node_size;
    passed_.push_back(leaf);
  }
  void forget(PageVersion leaf) { std::erase(passed_, leaf); }

  /// Whether the leaves passed are as they were. If not, goes back to the start.
  bool confirm() {
    if (passed_.empty()) return true;
    // Two pops may each check the other's leaf.
    std::atomic_thread_fence(std::memory_order_seq_cst);
    const auto changed = std::ranges::find_if(passed_, [this](PageVersion passed) {
      return !worker_.store.pin(passed.page).control().still_at(passed.version);
    });
    if (changed == passed_.end()) return true;
    lost_ = changed->page;
    rest_.reset();
    passed_.clear();
    return false;
  }

 private:
  Worker<Store>& worker_;
  const Window& whole_;
  std::optional<Window> rest_;  ///< Once a leaf has been passed.
  std::vector<PageVersion> passed_;
  Page lost_ = Page::none;  ///< A leaf whose change has sent the search back.
  Retries retries_{worker_.index, worker_.deadline};
};

template <class Store>
std::optional<Entry> find_first(Worker<Store>& worker, const Window& whole) {
  std::string value;
  for (EdgeSearch search(worker, whole); search.goes_on();) {
    FirstReader first(search.window());
    const PageVersion seen = read_entry(worker, search.goal(first.slice), first, value);
    if (!first.found) {
      search.pass(first.slice, seen);
    } else if (search.confirm()) {
      return Entry{std::string(first.key), std::move(value)};
    }
  }
  return std::nullopt;
}

}  // namespace shmtree::detail
