// Copying what can be read of a damaged index into a new one.
//
// A page that has been freed may still look like a sound leaf. So the tree is believed first, and a
// leaf that it does not lead to counts only for keys whose branch has been lost.
#include <shmtree/admin.hpp>

#include <algorithm>
#include <string>
#include <vector>

#include "engine/attachment/errors.hpp"
#include "engine/handle/checked_calls.hpp"
#include "engine/handle/draft.hpp"
#include "engine/salvage/damaged_index.hpp"

namespace shmtree {
namespace {

using namespace detail;

/// The keys above `low`, up to `high`.
struct KeySpan {
  std::string low;
  std::string high;
};

class Salvage {
 public:
  Salvage(const DamagedIndex& damaged, Index& rescued)
      : damaged_(damaged), rescued_(rescued), visited_(damaged.end()) {}

  SalvageReport run() {
    visit(Page::root, std::nullopt, {"", std::string(above_all_keys())});
    if (!lost_.empty()) visit_orphans();
    return report_;
  }

 private:
  /// Goes on to the right while the parent gives more keys than the node has: a split that has not
  /// been posted. Only the root's level is not known beforehand.
  void visit(Page page, std::optional<Level> level, KeySpan keys) {
    std::vector<char> bytes;
    for (KeyBuffer fence; !damaged_.has(page) || !visited_[number(page)];) {
      const std::optional<NodeView> node = damaged_.read_node(page, bytes);
      if (!node || (level ? node->level() != *level : node->is_leaf() || node->deleted())) {
        return note_unreadable(level, keys);
      }
      if (node->deleted()) {
        if (reached_ < keys.high) note_unreadable(level, keys);  // Its absorber is out of date.
        return;
      }
      visited_[number(page)] = true;
      level = node->level();
      if (node->is_leaf()) {
        copy_leaf(*node, [](std::string_view /*any_key*/) { return true; });
        reached_ = node->fence(fence);
      } else {
        visit_children(*node, keys.low);
      }
      keys.low = node->fence(fence);
      if (keys.low >= keys.high) return;
      page = node->link();
    }
  }

  void visit_children(const NodeView& branch, std::string low) {
    KeyBuffer buffer;
    for (std::uint32_t i = 0; i < branch.count(); ++i) {
      const Slot slot = branch.slot(i);
      const std::string high(slot.infinite() ? above_all_keys() : branch.key(slot, buffer));
      visit(branch.child(i), below(branch.level()), {low, high});
      low = high;
    }
  }

  void note_unreadable(std::optional<Level> level, const KeySpan& keys) {
    ++report_.unreadable_pages;
    if (level != Level::leaf) lost_.push_back(keys);
  }

  void visit_orphans() {
    std::ranges::sort(lost_, {}, &KeySpan::high);
    const auto is_lost = [this](std::string_view key) {
      const auto span = std::ranges::lower_bound(lost_, key, std::less(), &KeySpan::high);
      return span != lost_.end() && span->low < key;
    };
    const std::vector<bool> spare = damaged_.spare_pages();
    std::vector<char> bytes;
    for (std::uint64_t page = number(Page::first_leaf); page < damaged_.end(); ++page) {
      if (visited_[page] || spare[page]) continue;
      const std::optional<NodeView> node = damaged_.read_node(Page{page}, bytes);
      if (node && node->is_leaf() && !node->deleted()) copy_leaf(*node, is_lost);
    }
  }

  template <class Wanted>
  void copy_leaf(const NodeView& leaf, Wanted wanted) {
    KeyBuffer buffer;
    std::string large;
    for (std::uint32_t i = 0; i < leaf.count(); ++i) {
      const Slot slot = leaf.slot(i);
      const std::string_view key = leaf.key(slot, buffer);
      const StoredValue value = leaf.value(slot);
      if (!leaf.is_present(slot) || !wanted(key)) continue;
      if (value.large() && !damaged_.read_value(value, large)) {
        ++report_.unreadable_pages;
        continue;
      }
      const Request put{key,
                        value.large() ? large : value.payload(),
                        {value.expiry()},
                        Verb::put,
                        Condition::if_absent};
      report_.keys += apply(Engine::of(rescued_), put).applied ? 1 : 0;
    }
  }

  const DamagedIndex& damaged_;
  Index& rescued_;
  std::vector<bool> visited_;
  std::string reached_;        ///< The fence of the last leaf that the tree has led to.
  std::vector<KeySpan> lost_;  ///< The keys of the branches that could not be read.
  SalvageReport report_;
};

}  // namespace

SalvageReport salvage(std::string_view name, std::string_view new_name, const Options& options) {
  return with_public_errors([&] {
    const DamagedIndex damaged(shm::Segment::open(name, shm::Access::read_only));
    SalvageReport report;
    const shm::Segment* const model = &damaged.segment();
    build_index(new_name, with_settings_of(model, options), IfExists::fail, model,
                [&](Index& rescued) { report = Salvage(damaged, rescued).run(); });
    return report;
  });
}

}  // namespace shmtree
