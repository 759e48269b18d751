// The WriteLocks of a commit, which may be any number. They are taken from left to right, and
// listed in the thread's record through the leaves' own `next` fields, so holding them needs no
// room.
#pragma once

#include <string_view>

#include "engine/tree/search.hpp"

namespace shmtree::detail {

/// For a worker that holds other leaves. A page that has been freed may have become one to their
/// left, which it must not wait for.
struct WhileSameNode {
  const PageControl& control;
  Version seen;
  bool operator()() const { return control.version().same_node_as(seen); }
};

template <class Store>
bool is_current(Worker<Store>& worker, PageVersion leaf) {
  return leaf.page != Page::none && worker.store.pin(leaf.page).control().still_at(leaf.version);
}

template <class Store>
typename Store::Frame add_to_list(Worker<Store>& worker, WriteLock<Store>& lock) {
  lock.load();
  Shared<Page>& locked = worker.record.commit.locked;
  worker.store.set_next(lock.page(), locked.get());
  locked.set(lock.page());
  lock.keep();
  return std::move(lock.frame());
}

/// Locks and loads the leaf of a key that is above all the leaves that the worker holds. `hint`, if
/// it has a page, is a leaf that had the key. Once that has changed it may be one of those leaves.
template <class Store>
typename Store::Frame lock_next_leaf(Worker<Store>& worker, std::string_view key,
                                     PageVersion hint) {
  if (is_current(worker, hint)) {
    WriteLock<Store> lock(worker, worker.store.pin(hint.page), std::try_to_lock);
    if (lock.held() && lock.control().version() == hint.version) return add_to_list(worker, lock);
  }
  const Goal goal{key};
  Page lost = Page::none;
  for (Retries retries(worker.index, worker.deadline);; retries.lose_at(lost)) {
    OptimisticNode<Store> at;
    descend(worker, goal, at);
    lost = at.frame.page();
    if (!at.still_valid()) continue;
    const WhileSameNode wanted{at.frame.control(), at.version};
    WriteLock<Store> lock(worker, std::move(at.frame), wanted);
    if (lock.held() && (lock.control().version() == at.version ||
                        confirm_node(worker, goal, lock.frame(), at.version))) {
      return add_to_list(worker, lock);
    }
  }
}

/// Calls last_touch(Frame&) for each leaf, and lets go of it.
template <class Store, class Touch>
void unlock_leaves(Worker<Store>& worker, Touch last_touch) {
  Shared<Page>& locked = worker.record.commit.locked;
  Shared<Page>& note = worker.record.write_locks[0];
  for (Page page = locked.get(); page != Page::none; page = locked.get()) {
    worker.index.check_hop(Page::allocator, page);
    auto frame = worker.store.pin(page);
    PageControl& control = frame.control();
    if (control.lock.owner() != worker.owner) {
      worker.index.throw_corrupt(page, "a commit lists it, and has not locked it");
    }
    last_touch(frame);
    if (control.changing()) control.end_change();
    note.set(page);
    locked.set(worker.store.next(page));
    worker.store.set_next(page, Page::none);
    control.lock.unlock();
    note.set(Page::none);
  }
}

/// A lock passes between the list and a note, and for a moment is in both. Then it is the list's.
inline void drop_note_of_listed_lock(ThreadRecord& record) {
  if (record.write_locks[0].get() == record.commit.locked.get()) {
    record.write_locks[0].set(Page::none);
  }
}

}  // namespace shmtree::detail
