// Telling the level above about a split, a consolidation or a corrected fence.
//
// A debt holds ParentModification on its nodes, so their fences stand still, and so do their
// entries in the level above. Each function here may be run again from its start at any time. It
// has finished when it changes the debt's kind; until then it may return after pushing a debt of
// the level above, or with an obstacle.
#pragma once

#include <optional>
#include <string_view>

#include "engine/tree/fence.hpp"
#include "engine/tree/insert.hpp"
#include "engine/tree/split.hpp"

namespace shmtree::detail {

template <class Store>
std::string_view read_fence(Worker<Store>& worker, Page page, KeyBuffer& buffer) {
  ReadLock<Store> lock(worker, page);
  const NodeView node = lock.load();
  if (node.deleted()) worker.index.throw_corrupt(page, "a deleted node is owed a posting");
  worker.vet(page, node);
  return node.fence(buffer);
}

template <class Store>
[[gnu::noinline]] Locked<Store> lock_parent(Worker<Store>& worker, const Debt& debt,
                                            std::string_view key, KeyBuffer* low = nullptr) {
  Locked<Store> at = lock_node(worker, {key, above(debt.level.get()), low});
  if (at.lock.node().level() != above(debt.level.get())) {
    worker.index.throw_corrupt(at.lock.page(), "a level of the tree is missing");
  }
  worker.vet(at.lock.page(), at.lock.node());
  return at;
}

/// Gives the left node an entry under its fence. Returns nothing once it has one.
template <class Store>
std::optional<Obstacle> post_left(Worker<Store>& worker, const Debt& debt, std::string_view fence) {
  if (fence == above_all_keys()) worker.index.throw_corrupt(debt.left.get(), "its link is missing");
  Locked<Store> at = lock_parent(worker, debt, fence);
  const ChildValue child(debt.left.get());
  if (at.spot.exact || try_insert(worker, at, fence, child.stored())) return std::nullopt;
  return split(worker, at, fence);
}

/// Points the entry that has this fence at `child`.
template <class Store>
void repoint(Worker<Store>& worker, const Debt& debt, std::string_view fence, Page child) {
  Locked<Store> at = lock_parent(worker, debt, fence);
  if (!at.spot.exact && fence != above_all_keys()) {
    worker.index.throw_corrupt(at.lock.page(), "a child's fence is missing");
  }
  at.lock.change([&](Node parent) { parent.repoint(at.spot.index, child, worker.record.undo); });
}

template <class Store>
Obstacle post_split(Worker<Store>& worker, Debt& debt) {
  KeyBuffer fence;
  if (const auto unfinished = post_left(worker, debt, read_fence(worker, debt.left.get(), fence))) {
    return *unfinished;
  }
  repoint(worker, debt, read_fence(worker, debt.right.get(), fence), debt.right.get());
  debt.kind.set(DebtKind::release);
  return {};
}

template <class Store>
Obstacle post_fence(Worker<Store>& worker, Debt& debt) {
  KeyBuffer fence;
  if (const auto unfinished = post_left(worker, debt, read_fence(worker, debt.left.get(), fence))) {
    return *unfinished;
  }
  fence.advance();
  Locked<Store> old = lock_parent(worker, debt, fence.view());
  if (old.lock.node().child(old.spot.index) == debt.left.get()) {
    if (const Obstacle busy = remove_entry(worker, old.lock, old.spot.index)) return busy;
  }
  debt.kind.set(DebtKind::release);
  return {};
}

/// Locks the entry before the one that has this fence. It may be in the parent to the left.
template <class Store>
std::optional<Locked<Store>> lock_entry_before(Worker<Store>& worker, const Debt& debt,
                                               std::string_view fence) {
  KeyBuffer probe;
  KeyBuffer low;
  for (probe.assign(fence); !probe.empty(); probe.assign(low.view())) {
    Locked<Store> at = lock_parent(worker, debt, probe.view(), &low);
    if (at.spot.exact && probe.view() != fence) return at;
    if (at.spot.index > 0) {
      --at.spot.index;
      return at;
    }
    if (low.view() >= probe.view()) worker.index.throw_corrupt(at.lock.page(), "it is misplaced");
  }
  return std::nullopt;
}

template <class Store>
Obstacle post_consolidation(Worker<Store>& worker, Debt& debt) {
  KeyBuffer fence;
  repoint(worker, debt, read_fence(worker, debt.left.get(), fence), debt.left.get());
  std::optional<Locked<Store>> old = lock_entry_before(worker, debt, fence.view());
  if (old && old->lock.node().child(old->spot.index) == debt.left.get()) {
    const bool across_parents = old->spot.index == old->lock.node().count() - 1;
    if (const Obstacle busy = remove_entry(worker, old->lock, old->spot.index)) return busy;
    if (across_parents) worker.record.count(Event::consolidation_across_parents);
  }
  debt.kind.set(DebtKind::retire);
  return {};
}

}  // namespace shmtree::detail
