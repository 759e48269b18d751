// The third stage of a write, and the only code that takes a node out of readers' sight.
//
// 1. A change has its place in time while all its nodes are out of sight.
// 2. Only then does it ask who is watching and who observes. A view or a waiter announces itself
//    and only then reads, so one of the two sees the other.
// 3. A view has its copy before the first byte changes, and observers hear before and after.
#pragma once

#include <array>
#include <cstddef>

#include "engine/tree/backlog.hpp"
#include "engine/write/hooks.hpp"

namespace shmtree::detail {

/// The most bytes of entries that one change in place may list for observers.
inline constexpr std::size_t most_bytes_per_change = std::size_t{16} * 1024;

/// Begins one change to any number of locked nodes. A new view may come at any time, so the second
/// look has them out of sight. The first does most of the work while they can still be read.
template <class Store, class Pages>
[[gnu::noinline]] void begin_change_of(Worker<Store>& worker, const Pages& pages) {
  const auto show_to_watchers = [&] {
    const std::uint32_t epoch = watched_epoch(worker);
    if (epoch == 0) return;
    shm::point("change.watched");
    for (const Page page : pages) {
      auto frame = worker.store.pin(page);
      before_first_change(worker, frame, epoch);
    }
  };
  show_to_watchers();
  for (const Page page : pages) worker.store.pin(page).control().begin_change();
  show_to_watchers();
  worker.store.prepare_save(worker.owner, worker.deadline);
}

/// For a change that makes no difference to what callers find, and that nobody need hear of.
template <class Store>
[[gnu::always_inline]] inline void begin_silent_change(Worker<Store>& worker,
                                                       const typename Store::Frame& node) {
  worker.store.prepare_save(worker.owner, worker.deadline);
  node.control().begin_change();
}

/// The node must have been saved. No other page is waited for between a beginning and this.
template <class Store>
[[gnu::always_inline]] inline void end_change(Worker<Store>& worker,
                                              const typename Store::Frame& node) {
  worker.store.finish_save(worker.owner);
  node.control().end_change();
}

template <class Store, class Edit>
void change_silently(Worker<Store>& worker, const typename Store::Frame& node, Edit edit) {
  begin_silent_change(worker, node);
  edit();
  worker.save(node);
  end_change(worker, node);
}

/// begin_change_of(), which it needs only if a view lacks a copy.
template <class Store, class... Frames>
[[gnu::always_inline]] inline void begin_change(Worker<Store>& worker, const Frames&... nodes) {
  (begin_silent_change(worker, nodes), ...);
  const std::uint32_t epoch = watched_epoch(worker);
  if (epoch == 0 || ((nodes.control().epoch.get() == epoch) && ...)) [[likely]]
    return;
  (end_change(worker, nodes), ...);
  begin_change_of(worker, std::array{nodes.page()...});
}

/// Within a change, calls make() if wanted(), and returns whether it has. list_writes() gives a
/// range of the Writes that it makes, and is called only for observers.
template <class Store, class ListWrites, class Make, class Wanted>
[[gnu::always_inline]] inline bool make_writes(Worker<Store>& worker, ListWrites list_writes,
                                               Make make, Wanted wanted) {
  const Observers observers = observers_of(worker);
  if (!wanted()) return false;
  if (observers == Observers::none) [[likely]] {
    make();
  } else {
    const auto writes = list_writes();
    before_writes<Store>(worker, observers, writes);
    make();
    after_writes<Store>(worker, observers, writes);
  }
  return true;
}

/// A whole change to one leaf, which make() must leave saved.
template <class Store, class ListWrites, class Make, class Wanted = Always>
[[gnu::always_inline]] inline bool change_leaf(Worker<Store>& worker, WriteLock<Store>& leaf,
                                               ListWrites list_writes, Make make,
                                               Wanted wanted = {}) {
  begin_change(worker, leaf.frame());
  const bool made = make_writes(worker, list_writes, make, wanted);
  end_change(worker, leaf.frame());
  return made;
}

/// Call it within the change that drops the value. If the worker dies in that change, the leaf says
/// whether the value's pages are to be freed.
template <class Store>
[[gnu::always_inline]] inline void note_outgoing(Worker<Store>& worker, StoredValue old) {
  if (!old.large()) [[likely]]
    return;
  if (!worker.record.has_pending_work()) before_leaving_work(worker);
  worker.record.chains.outgoing.set(old.as_large().first);
}

}  // namespace shmtree::detail
