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
    SmallVector<Page> pages;
    for (const Leaf& leaf : leaves_) pages.push_back(leaf.page);
    begin_change_of(worker_, pages);
    const auto decide = [this] {
      shm::point("commit.prepared");
      commit_task(worker_.record).kind.set(TaskKind::commit_decided);
      shm::point("commit.decided");
    };
    const auto still_holds = [&reads] { return !reads.has_expired(); };
    if (!make_writes(
            worker_, [this] { return set_.list(); }, decide, still_holds))
      return false;
    for (const auto& [key, result] : set_.map()) {
      worker_.record.count(result.value ? Event::put : Event::erase);
      if (result.value) worker_.effects.note_written(key.size() + result.value->size(), true);
    }
    return true;
  }

 private:
  struct Leaf {
    Page page;
    std::span<const StoredWrite> writes;
  };

  /// A large value is written out at once, with no latch held.
  StoredValue to_store(const Write& write) {
    Fetched buffer;
    StoredValue stored;
    if (goes_in_leaf(worker_.index, write.key.size(), write.value->size(), write.expiry)) {
      stored = whole_form<WordPair>(*write.value, write.expiry, buffer);
    } else {
      const WrittenOut pages =
          write_out(worker_, worker_.record.commit.drawn, write.key, *write.value);
      journal_.add(Action::link, pages.last_page, Page::none);
      stored = pages.form(write.expiry, buffer);
    }
    if (stored.form() == 0) return stored;
    return {composed_.emplace_front(stored.bytes), stored.flags};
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
