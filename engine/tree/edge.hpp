// The first entry of a window: floor, ceiling, and the two pops.
//
// The entry may lie some leaves away from the window's end. It is the first at the instant when its
// leaf is read, provided that the leaves passed on the way have not changed since.
#pragma once

#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <optional>
#include <vector>

#include "engine/tree/erase.hpp"
#include "engine/tree/lookup.hpp"
#include "engine/tree/window.hpp"

namespace shmtree::detail {

template <class Store>
class EdgeSearch {
 public:
  EdgeSearch(Worker<Store>& worker, const Window& whole) : worker_(worker), whole_(whole) {}

  std::optional<Entry> find() {
    for (std::string value; goes_on();) {
      FirstReader first(window());
      const PageVersion seen = read_entry(worker_, goal(first.slice), first, value);
      if (!first.found) {
        pass(first.slice, seen);
      } else if (confirm()) {
        return Entry{std::string(first.key), std::move(value)};
      }
    }
    return std::nullopt;
  }

  std::optional<Entry> pop() {
    while (goes_on()) {
      Slice slice;
      Locked<Store> at = lock_node(worker_, goal(slice));
      const NodeView leaf = at.lock.node();
      window().cut(leaf, at.spot, slice);
      const std::optional<std::uint32_t> index = window().first_live(leaf, slice);
      const PageVersion seen{at.lock.page(), at.lock.control().version()};
      if (!index) {
        pass(slice, seen);
        continue;
      }
      // Until a consolidation is posted, one leaf comes twice. The change below must not count.
      std::erase(passed_, seen);
      KeyBuffer key;
      Entry entry{std::string(leaf.key(leaf.slot(*index), key)), {}};
      append_value(worker_, leaf.value(leaf.slot(*index)), entry.value);
      // Readers must lose sight of the entry at an instant when it is still the first.
      if (erase_entry(worker_, at.lock, *index, entry.key, [this] { return confirm(); }))
        return entry;
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] const Window& window() const { return rest_ ? *rest_ : whole_; }
  Goal goal(Slice& slice) { return {window().probe(), Level::leaf, window().low_of(slice)}; }

  /// Moves on from a leaf that has nothing in the window.
  void pass(const Slice& slice, PageVersion leaf) {
    if (!rest_) rest_ = whole_;
    rest_->pass(slice);
    if (window().empty()) {
      confirm();
      return;
    }
    // Any search may pass a leaf or two. More than that are full of expired keys.
    if (passed_.size() >= 2) ++worker_.effects.leaves_in_vain;
    passed_.push_back(leaf);
  }

  /// Whether the leaves passed are as they were. If not, goes back to the start.
  bool confirm() {
    if (passed_.empty()) return true;
    std::atomic_thread_fence(
        std::memory_order_seq_cst);  // Two pops may each check the other's leaf.
    const auto changed = std::ranges::find_if(passed_, [this](PageVersion passed) {
      return !worker_.store.pin(passed.page).control().still_at(passed.version);
    });
    if (changed == passed_.end()) return true;
    lost_ = changed->page;
    rest_.reset();
    passed_.clear();
    return false;
  }

  /// Whether there is more to search. It is asked with no latch held.
  bool goes_on() {
    if (lost_ != Page::none) retries_.lose_at(std::exchange(lost_, Page::none));
    return !window().empty();
  }

  Worker<Store>& worker_;
  const Window& whole_;
  std::optional<Window> rest_;  ///< Once a leaf has been passed.
  std::vector<PageVersion> passed_;
  Page lost_ = Page::none;  ///< A leaf whose change has sent the search back.
  Retries retries_{worker_.index, worker_.deadline};
};

}  // namespace shmtree::detail
