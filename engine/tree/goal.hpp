// What a search looks for, and its step at one node, whichever way it descends.
#pragma once

#include "engine/node/view.hpp"

namespace shmtree::detail {

/// What to search for.
struct Goal {
  Probe key;
  Level level = Level::leaf;
  /// If given, receives a key below `key` such that the node found has every key between the two.
  /// It is left empty if the node has every key below `key`.
  KeyBuffer* low = nullptr;

  void restart() const {
    if (low != nullptr) low->resize(0);
  }
};

[[gnu::always_inline]] inline Step take_step(const NodeView& node, const Goal& goal) {
  const Step step = node.step(goal.key, goal.level);
  if (goal.low != nullptr) {
    if (step.way == Step::Way::right) node.fence(*goal.low);
    if (step.way == Step::Way::down && step.spot.index > 0) {
      node.key(node.slot(step.spot.index - 1), *goal.low);
    }
  }
  return step;
}

}  // namespace shmtree::detail
