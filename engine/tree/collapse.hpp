// Root collapse: a root with one child takes that child's contents.
#pragma once

#include "engine/tree/publish.hpp"

namespace shmtree::detail {

inline bool can_collapse(const NodeView& root) {
  return root.level() > Level::lowest_branch && root.count() == 1;
}

/// Every search reads the root's header, so it is worth a look before latching it.
template <class Store>
bool may_collapse(Worker<Store>& worker) {
  const UnorderedReads validated_below;
  auto root = worker.store.pin(Page::root);
  const Version version = root.control().version();
  root.load();
  return version.changing() || can_collapse(worker.node(root)) || !root.control().still_at(version);
}

/// Takes one level off the tree, or drops the `collapse` task if there is none to take.
template <class Store>
Obstacle collapse_root(Worker<Store>& worker) {
  if (!may_collapse(worker)) {
    worker.record.pop_task();
    return {};
  }
  WriteLock<Store> root(worker, worker.store.pin(Page::root));
  const Node node = root.load();
  if (!can_collapse(node)) {
    worker.record.pop_task();
    return {};
  }
  WriteLock<Store> child(worker, worker.store.pin(node.child(0)));
  // Anyone with a sibling of the child to post, or to retire, holds this.
  if (const Obstacle busy =
          try_parent_modification(worker, below(node.level()), Page::none, child.page())) {
    return busy;
  }
  publish(worker, root, child.page(), TaskKind::retire, &child);
  worker.record.count(Event::root_collapse);
  shm::point("collapse.published");
  return {};
}

}  // namespace shmtree::detail
