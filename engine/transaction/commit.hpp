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

#include <optional>
#include <span>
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
  Commit(Worker<Store>& worker, const WriteSet& writes) : worker_(worker) {
    worker.record.push_commit();
    writes_.reserve(writes.map().size());
    for (const auto& [key, value] : writes.map()) {
      writes_.push_back({key, std::nullopt});
      if (value) writes_.back().value = to_store(key, *value, writes.map().size());
    }
  }

  /// False if something that was read has changed.
  bool lock_and_check(ReadCheck reads) {
    for (std::span<const Write> rest(writes_.data(), writes_.size());
         !rest.empty() || !reads.done();) {
      const bool for_read =
          !reads.done() && (rest.empty() || !precedes(rest.front().key, reads.next_key()));
      const auto frame = for_read ? lock_next_leaf(worker_, reads.next_key(), reads.next_leaf())
                                  : lock_next_leaf(worker_, rest.front().key, {});
      const NodeView leaf = worker_.node(frame);
      if (!reads.pass(leaf, {frame.page(), frame.control().version()})) return false;
      const auto end = std::ranges::partition_point(
          rest, [&leaf](const Write& write) { return leaf.is_within_fence(write.key); });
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

  void decide() {
    // A new watcher may come at any time, so the second look has the leaves out of sight already.
    // The first does most of the work while they can still be read.
    show_watchers();
    for (const Leaf& leaf : leaves_) worker_.store.pin(leaf.page).control().begin_change();
    show_watchers();
    worker_.store.prepare_save(worker_.owner, worker_.deadline);
    shm::point("commit.prepared");
    commit_task(worker_.record).kind.set(TaskKind::commit_decided);
    shm::point("commit.decided");
    for (const Write& write : writes_)
      worker_.record.count(write.value ? Event::put : Event::erase);
  }

 private:
  struct Leaf {
    Page page;
    std::span<const Write> writes;
  };

  /// A large value is written out at once, with no latch held.
  StoredValue to_store(std::string_view key, std::string_view value, std::size_t most_values) {
    if (worker_.geometry().fits_in_leaf(key.size(), value.size())) return {value};
    large_values_.reserve(most_values);  // So that they never move.
    Shared<Page>& drawn = worker_.record.commit.drawn;
    const Page last = write_chain(worker_, drawn, value, Draw::ordinary);
    journal_.add(Action::link, last, Page::none);
    const LargeValue& large = large_values_.emplace_back(name_value(worker_, drawn.get(), value));
    return {bytes_of(large), true};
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
  SmallVector<Write> writes_;
  std::vector<LargeValue> large_values_;
  SmallVector<Leaf> leaves_;
  Journal journal_;
};

/// Returns at the decision, or false at a conflict. What is left of the commit is the worker's
/// task.
template <class Store>
bool commit(Worker<Store>& worker, const ReadSet& reads, const WriteSet& writes) {
  const ReadSet::Sorted sorted = reads.sorted();
  for (;;) {
    Commit attempt(worker, writes);
    if (!attempt.lock_and_check(ReadCheck(sorted))) return false;
    if (writes.map().empty()) return true;
    const Obstacle busy = attempt.stage();
    if (!busy) {
      attempt.decide();
      return true;
    }
    abort_commit(worker);
    wait_out(worker, busy);
  }
}

}  // namespace shmtree::detail
