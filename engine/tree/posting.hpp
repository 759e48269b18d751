// Telling the level above about a split, a consolidation or a corrected fence.
//
// A task holds ParentModification on its nodes, so their fences stand still, and so do their
// entries in the level above. Each function here may be run again from its start at any time. It
// has finished when it changes the task's kind; until then it may return after pushing a task of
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
  if (node.deleted()) worker.index.throw_corrupt(page, "a deleted node is to be posted");
  worker.validate(page, node);
  return node.fence(buffer);
}

template <class Store>
[[gnu::noinline]] Locked<Store> lock_parent(Worker<Store>& worker, Level level,
                                            std::string_view key, KeyBuffer* low = nullptr) {
  Locked<Store> at = lock_node(worker, {key, above(level), low});
  if (at.lock.node().level() != above(level)) {
    worker.index.throw_corrupt(at.lock.page(), "a level of the tree is missing");
  }
  worker.validate(at.lock.page(), at.lock.node());
  return at;
}

/// Whether so much of every head is the same that searches must compare tails. A root starts with
/// no prefix, and would otherwise get one only when it is full.
inline bool has_outgrown_its_prefix(const NodeView& branch) {
  constexpr std::uint32_t when_it_has = 8;  // Keys enough to go by.
  return branch.count() == when_it_has &&
         (branch.slot(0).head() ^ branch.slot(when_it_has - 2).head()) >> 16U == 0;
}

/// How an insert into the level above has ended.
struct Posted {
  bool done = false;  ///< If not, it is to be tried again, after waiting out any obstacle.
  Obstacle obstacle = {};
};

/// Gives a node an entry under its fence.
template <class Store>
Posted post_left(Worker<Store>& worker, Level level, Page left, std::string_view fence) {
  if (fence == above_all_keys()) worker.index.throw_corrupt(left, "its link is missing");
  Locked<Store> at = lock_parent(worker, level, fence);
  if (at.spot.exact) return {.done = true};
  if (!try_insert_child(worker, at, fence, left)) {
    return {.obstacle = split(worker, at, fence)};
  }
  if (has_outgrown_its_prefix(at.lock.load())) rebuild(worker, at.lock);
  return {.done = true};
}

/// Points the entry that has this fence at `child`.
template <class Store>
void repoint(Worker<Store>& worker, Level level, std::string_view fence, Page child) {
  Locked<Store> at = lock_parent(worker, level, fence);
  if (!at.spot.exact && fence != above_all_keys()) {
    worker.index.throw_corrupt(at.lock.page(), "a child's fence is missing");
  }
  edit_branch(worker, at.lock,
              [&](Node parent) { parent.repoint(at.spot.index, child, worker.record.undo); });
}

/// Divides the left node's entry at its fence, and gives the upper part to its new right sibling.
/// That part may reach beyond the sibling, to others that are still to be posted.
template <class Store>
Posted post_sibling(Worker<Store>& worker, Level level, Page left, Page right) {
  KeyBuffer fence;
  const Posted posted = post_left(worker, level, left, read_fence(worker, left, fence));
  if (!posted.done) return posted;
  fence.advance();
  Locked<Store> at = lock_parent(worker, level, fence.view());
  const Page child = at.lock.node().child(at.spot.index);
  if (child != left && child != right) {
    worker.index.throw_corrupt(at.lock.page(), "a child's fence is missing");
  }
  edit_branch(worker, at.lock,
              [&](Node parent) { parent.repoint(at.spot.index, right, worker.record.undo); });
  return posted;
}

template <class Store>
Obstacle post_split(Worker<Store>& worker, Task& task) {
  const Posted posted = post_sibling(worker, task.level.get(), task.left.get(), task.right());
  if (posted.done) task.kind.set(TaskKind::release);
  return posted.obstacle;
}

template <class Store>
Obstacle post_fence(Worker<Store>& worker, Task& task) {
  KeyBuffer fence;
  const Posted left = post_left(worker, task.level.get(), task.left.get(),
                                read_fence(worker, task.left.get(), fence));
  if (!left.done) return left.obstacle;
  fence.advance();
  Locked<Store> old = lock_parent(worker, task.level.get(), fence.view());
  if (old.lock.node().child(old.spot.index) == task.left.get()) {
    if (const Obstacle busy = remove_entry(worker, old.lock, old.spot.index)) return busy;
  }
  task.kind.set(TaskKind::release);
  return {};
}

/// Locks the entry before the one that has this fence. It may be in the parent to the left.
template <class Store>
std::optional<Locked<Store>> lock_entry_before(Worker<Store>& worker, Level level,
                                               std::string_view fence) {
  KeyBuffer probe;
  KeyBuffer low;
  for (probe.assign(fence); !probe.empty(); probe.assign(low.view())) {
    Locked<Store> at = lock_parent(worker, level, probe.view(), &low);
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
Obstacle post_consolidation(Worker<Store>& worker, Task& task) {
  KeyBuffer fence;
  repoint(worker, task.level.get(), read_fence(worker, task.left.get(), fence), task.left.get());
  std::optional<Locked<Store>> old = lock_entry_before(worker, task.level.get(), fence.view());
  if (old && old->lock.node().child(old->spot.index) == task.left.get()) {
    const bool across_parents = old->spot.index == old->lock.node().count() - 1;
    if (const Obstacle busy = remove_entry(worker, old->lock, old->spot.index)) return busy;
    if (across_parents) worker.record.count(Event::consolidation_across_parents);
  }
  task.kind.set(TaskKind::retire);
  return {};
}

}  // namespace shmtree::detail
