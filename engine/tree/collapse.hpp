// Root collapse: a root with one child takes that child's contents.
#pragma once

#include "engine/tree/publish.hpp"

namespace shmtree::detail {

inline bool can_collapse(const NodeView& root) {
  return root.level() > Level::lowest_branch && root.count() == 1;
}

/// Takes one level off the tree, or pays the `collapse` debt if there is none to take.
template <class Store>
Obstacle collapse_root(Worker<Store>& worker) {
  // Every search reads the root's header, so look before latching it.
  auto frame = worker.store.pin(Page::root);
  const Version version = frame.control().version();
  frame.load();
  if (version.changing() || can_collapse(worker.node(frame)) ||
      !frame.control().still_at(version)) {
    WriteLock<Store> root(worker, std::move(frame));
    const Node node = root.load();
    if (can_collapse(node)) {
      WriteLock<Store> child(worker, worker.store.pin(node.child(0)));
      // Anyone with a sibling of the child to post, or to retire, holds this.
      const Obstacle busy =
          try_parent_modification(worker, below(node.level()), Page::none, child.page());
      if (busy) return busy;
      publish(worker, root, child.page(), DebtKind::retire, &child);
      worker.record.count(Event::root_collapse);
      shm::point("collapse.published");
      return {};
    }
  }
  worker.record.pop_debt();
  return {};
}

}  // namespace shmtree::detail
