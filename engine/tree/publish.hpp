// Changing the tree's structure: a branch in place, or any node by replacing its contents with ones
// built aside, in a stretch that anyone can finish.
#pragma once

#include "engine/node/blueprint.hpp"
#include "engine/node/put.hpp"
#include "engine/tree/allocate.hpp"
#include "engine/tree/latches.hpp"

namespace shmtree::detail {

/// Calls edit(Node).
template <class Store, class Edit>
void edit_branch(Worker<Store>& worker, WriteLock<Store>& branch, Edit edit) {
  begin_change(worker, branch.frame());
  edit(branch.node());
  branch.save();
  end_change(worker, branch.frame());
}

/// Has build(char*) lay out a node in a page that only this worker has.
template <class Store, class Build>
typename Store::Frame build_in(Worker<Store>& worker, Page page, Build build) {
  auto frame = worker.store.pin(page);
  if (const std::uint32_t epoch = watched_epoch(worker)) frame.control().epoch.set(epoch);
  build(frame.data());
  worker.save(frame);
  return frame;
}

template <class Store>
typename Store::Frame build_in(Worker<Store>& worker, Page page, const Blueprint& blueprint,
                               Page link) {
  return build_in(worker, page, [&](char* bytes) { blueprint.build(bytes, link); });
}

template <class Store>
Page borrow_scratch(Worker<Store>& worker) {
  return Allocator(worker, 1, Draw::reserve).take(worker.record.chains.scratch);
}

/// Carries out the committed Publication, again if need be. Its nodes are locked and changing.
template <class Store>
void complete_publication(Worker<Store>& worker) {
  ThreadRecord& record = worker.record;
  Publication& publication = record.publication;
  if (publication.source.get() != Page::none) {
    auto source = worker.store.pin(publication.source.get());
    auto target = worker.store.pin(publication.target.get());
    source.load();
    if (worker.adopted) validate_outline(worker.index, source.page(), worker.node(source));
    worker.node(target).copy_from(worker.node(source));
    worker.save(target);
    publication.source.set(Page::none);
  }
  if (publication.absorbed.get() != Page::none) {
    auto absorbed = worker.store.pin(publication.absorbed.get());
    absorbed.load();
    worker.node(absorbed).mark_deleted(publication.target.get());
    worker.save(absorbed);
  }
  record.chains.fresh.set(Page::none);
  if (publication.task.get() != TaskKind::release)
    record.top_task().kind.set(publication.task.get());
  publication.target.set(Page::none);
}

/// Within a change to `target` that the caller has begun.
template <class Store>
void commit_publication(Worker<Store>& worker, Page target, Page source, Page absorbed = Page::none,
                        TaskKind task = TaskKind::release) {
  Publication& publication = worker.record.publication;
  publication.source.set(source);
  publication.absorbed.set(absorbed);
  publication.task.set(task);
  publication.target.set(target);
  shm::point("publication.committed");
  complete_publication(worker);
}

/// In one step `target` gets the contents of `source`, `absorbed` (if any) is marked deleted, the
/// fresh pages join the tree, and the top task becomes `task`.
template <class Store>
void publish(Worker<Store>& worker, WriteLock<Store>& target, Page source, TaskKind task,
             WriteLock<Store>* absorbed = nullptr) {
  absorbed != nullptr ? begin_change(worker, target.frame(), absorbed->frame())
                      : begin_change(worker, target.frame());
  commit_publication(worker, target.page(), source,
                     absorbed != nullptr ? absorbed->page() : Page::none, task);
  if (absorbed != nullptr) end_change(worker, absorbed->frame());
  end_change(worker, target.frame());
}

/// Drops a node's deleted slots and gives it its longest prefix, if there is a page to do it in. A
/// full node may stay as it is, since a prefix can cost short keys more than it saves them.
template <class Store>
void rebuild(Worker<Store>& worker, WriteLock<Store>& lock) {
  const Node node = lock.node();
  const Blueprint whole = Blueprint::upper_part(node, 0);
  if (whole.size() > node.size() || !if_there_is_room([&] { borrow_scratch(worker); })) return;
  const auto scratch = build_in(worker, worker.record.chains.scratch.get(), whole, node.link());
  publish(worker, lock, scratch.page(), TaskKind::release);
  worker.record.count(Event::cleanup);
}

}  // namespace shmtree::detail
