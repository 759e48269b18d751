// Committing a transaction.
//
// 1. Every leaf that it read or writes is locked, from left to right, and the reads are checked
//    under those locks. So commits wait for each other only at a leaf, and cannot deadlock.
// 2. All room is taken, and all that can fail is done, before the decision. Until then readers find
//    what they found before, and a failure or a death undoes the commit.
// 3. Every leaf that it changes is out of readers' sight from before the decision until all of them
//    have been changed. So nobody sees half a commit, and no read has to know of commits.
// 4. The decision is one store. What follows is a task in the thread's record (complete.hpp).
#pragma once

#include <forward_list>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/transaction/complete.hpp"
#include "engine/transaction/read_set.hpp"
#include "engine/transaction/stage.hpp"
#include "engine/transaction/write_set.hpp"

namespace shmtree::detail {

/// One attempt. After an exception, repairing the worker's record undoes it.
template <class Store>
class Commit {
 public:
  Commit(Worker<Store>& worker, const WriteSet& writes) : worker_(worker), set_(writes) {
    worker.record.push_commit();
    writes_.reserve(writes.map().size());
    for (const auto& [key, result] : writes.map()) {
      writes_.push_back({key, std::nullopt});
      if (result.value) writes_.back().value = to_store({key, result.value, result.expiry});
    }
  }

  /// False if something that was read has changed.
  bool lock_and_check(ReadCheck reads) {
    for (std::span<const StoredWrite> rest(writes_.data(), writes_.size());
         !rest.empty() || !reads.done();) {
      const bool for_read =
          !reads.done() && (rest.empty() || !precedes(rest.front().key, reads.next_key()));
      const auto frame = for_read ? lock_next_leaf(worker_, reads.next_key(), reads.next_leaf())
                                  : lock_next_leaf(worker_, rest.front().key, {});
      const NodeView leaf = worker_.node(frame);
      if (!reads.pass(leaf, {frame.page(), frame.control().version()})) return false;
      const auto end = std::ranges::partition_point(
          rest, [&leaf](const StoredWrite& write) { return leaf.is_within_fence(write.key); });
      if (end != rest.begin()) leaves_.push_back({frame.page(), {rest.begin(), end}});
      rest = {end, rest.end()};
    }
    return true;
  }

  Obstacle stage() {
    Stager stager(worker_, journal_);
    for (const auto& [page, writes] : leaves_) {
      if (const Obstacle busy = stager.stage(page, writes)) return busy;
    }
    stager.finish();
    return {};
  }

  /// False if something that was read has expired by the commit's instant.
  bool try_decide(const ReadSet& reads) {
    // A new watcher may come at any time, so the second look has the leaves out of sight already.
    // The first does most of the work while they can still be read.
    show_watchers();
    for (const Leaf& leaf : leaves_) worker_.store.pin(leaf.page).control().begin_change();
    show_watchers();
    if (reads.has_expired()) return false;
    worker_.store.prepare_save(worker_.owner, worker_.deadline);
    is_observed(worker_) ? decide_observed() : decide();
    for (const StoredWrite& write : writes_)
      worker_.record.count(write.value ? Event::put : Event::erase);
    return true;
  }

 private:
  struct Leaf {
    Page page;
    std::span<const StoredWrite> writes;
  };

  StoredValue to_store(const Write& write) {
    if (write.expiry == never && may_go_in_leaf(worker_.index, write)) [[likely]]
      return {*write.value};
    return compose(write);
  }
  /// A large value is written out at once, with no latch held.
  [[gnu::noinline]] StoredValue compose(const Write& write) {
    Fetched stored;
    if (!may_go_in_leaf(worker_.index, write)) {
      const Page last = write_large_value(worker_, worker_.record.commit.drawn, write, stored);
      journal_.add(Action::link, last, Page::none);
    } else {
      stored.compose(*write.value, write.expiry);
    }
    return {composed_.emplace_front(stored.stored().bytes), stored.stored().flags};
  }

  void decide() {
    shm::point("commit.prepared");
    commit_task(worker_.record).kind.set(TaskKind::commit_decided);
    shm::point("commit.decided");
  }

  [[gnu::noinline]] void decide_observed() {
    std::vector<Write> writes;
    writes.reserve(set_.map().size());
    for (const auto& [key, result] : set_.map())
      writes.push_back({key, result.value, result.expiry});
    before_writes<Store>(worker_, writes);
    decide();
    after_writes<Store>(worker_, writes);
  }

  void show_watchers() {
    const std::uint32_t epoch = watched_epoch(worker_);
    if (epoch == 0) return;
    for (const Leaf& leaf : leaves_) {
      auto frame = worker_.store.pin(leaf.page);
      before_first_change(worker_, frame, epoch);
    }
  }

  Worker<Store>& worker_;
  const WriteSet& set_;
  SmallVector<StoredWrite> writes_;
  std::forward_list<std::string> composed_;
  SmallVector<Leaf> leaves_;
  Journal journal_;
};

/// Keys are left out, since a leaf may hold all of one in its prefix.
inline std::uint64_t least_pages_for(const WriteSet& writes, const Geometry& geometry) {
  std::uint64_t bytes = 0;
  for (const auto& [key, result] : writes.map()) {
    if (result.value) bytes += entry_overhead + result.value->size();
  }
  return geometry.reserve_pages + bytes / (geometry.node_size - overflow_offset);
}

/// Returns at the decision, or false at a conflict. What is left of the commit is the worker's
/// task.
template <class Store>
bool commit(Worker<Store>& worker, const ReadSet& reads, const WriteSet& writes) {
  if (worker.index.has(Feature::eviction)) {
    worker.effects.least_pages = least_pages_for(writes, worker.geometry());
  }
  const ReadSet::Sorted sorted = reads.sorted();
  for (;;) {
    Commit attempt(worker, writes);
    if (!attempt.lock_and_check(ReadCheck(sorted)) || reads.has_expired()) return false;
    if (writes.map().empty()) return true;
    const Obstacle busy = attempt.stage();
    if (!busy) {
      return attempt.try_decide(reads);
    }
    abort_commit(worker);
    wait_out(worker, busy);
  }
}

}  // namespace shmtree::detail
