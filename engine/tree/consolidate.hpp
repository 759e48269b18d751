// The paper's Consolidation, at the nodes' own level, and the freeing of the node that it deletes.
// The postings in between are left as a task.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>

#include "engine/tree/publish.hpp"

namespace shmtree::detail {

// A split leaves nodes half full, and a merger leaves one well short of full, so neither soon
// undoes the other.
inline bool is_sparse(const NodeView& node, std::uint32_t used) {
  return used < (node.size() - prefix_offset) / 4;
}
inline std::size_t fullest_merger(const NodeView& node) {
  return prefix_offset + std::size_t{node.size() - prefix_offset} * 7 / 10;
}

/// A guess, made without the sibling's latch, at whether merge_if_sparse() would merge.
template <class Store>
[[gnu::noinline]] bool looks_mergeable(Worker<Store>& worker, const NodeView& node,
                                       std::uint32_t used) {
  if (!is_sparse(node, used) || node.is_last()) return false;
  const UnorderedReads only_a_guess;
  auto sibling = worker.store.pin(node.link());
  sibling.load();
  return prefix_offset + used + worker.node(sibling).used() <= fullest_merger(node);
}

/// With ParentModification on both. `source` has the contents for the left node.
template <class Store>
void absorb(Worker<Store>& worker, WriteLock<Store>& left, WriteLock<Store>& right, Page source) {
  publish(worker, left, source, TaskKind::post_consolidation, &right);
  worker.record.count(Event::consolidation);
  shm::point("consolidation.published");
}

/// The right sibling's contents replace those of `left`, which has no entry worth keeping. This
/// needs no page.
template <class Store>
Obstacle consolidate(Worker<Store>& worker, WriteLock<Store>& left) {
  const Node node = left.node();
  WriteLock<Store> right(worker, worker.store.pin(node.link()));
  right.load();
  const Obstacle busy = try_parent_modification(worker, node.level(), left.page(), right.page());
  if (!busy) absorb(worker, left, right, right.page());
  return busy;
}

/// Consolidates a node with its right sibling, if both fit in `most_bytes` and nothing is in the
/// way.
template <class Store>
bool try_merge(Worker<Store>& worker, WriteLock<Store>& left, std::size_t most_bytes) {
  const Node node = left.node();
  WriteLock<Store> right(worker, worker.store.pin(node.link()), std::try_to_lock);
  if (!right.held()) return false;

  const Node sibling = right.load();
  const Blueprint merger = Blueprint::merger(node, sibling);
  if (merger.size() > most_bytes || !if_there_is_room([&] { borrow_scratch(worker); }) ||
      try_parent_modification(worker, node.level(), left.page(), right.page())) {
    return false;
  }
  const auto scratch = build_in(worker, worker.record.chains.scratch.get(), merger, sibling.link());
  absorb(worker, left, right, scratch.page());
  return true;
}

template <class Store>
bool merge_if_sparse(Worker<Store>& worker, WriteLock<Store>& left) {
  const Node node = left.node();
  return looks_mergeable(worker, node, node.used()) &&
         try_merge(worker, left, fullest_merger(node));
}

/// Carries out a `retire` task. ParentModification on the left node goes last, so that the link of
/// the deleted one leads to a live node for as long as anyone can follow it.
template <class Store>
void retire(Worker<Store>& worker, Task& task) {
  if (const Page page = task.right(); page != Page::none) {
    {
      const NodeDelete<Store> drained(worker, page);
      WriteLock<Store> lock(worker, worker.store.pin(page));
      begin_change(worker, lock.frame());  // Whatever it is used for next is a change to it.
      end_change(worker, lock.frame());
      lock.control().end_node();
    }
    release_parent_modification(worker, page);
    worker.store.set_next(page, Page::none);
    give_back(worker, task.retired());
  }
  release_top_task(worker);
}

}  // namespace shmtree::detail
