// Showing that a transaction's reads all hold at one instant, with no latch and no shared write.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "engine/transaction/locks.hpp"
#include "engine/transaction/read_set.hpp"

namespace shmtree::detail {

enum class Verdict : std::uint8_t { hold, changed, disturbed };

/// The instant is that of the last leaf that had to be read again. The leaves after it are found
/// unchanged later than that, and those before it are looked at once more.
template <class Store>
Verdict check_reads(Worker<Store>& worker, ReadCheck check) {
  SmallVector<PageVersion> passed;
  std::size_t before_instant = 0;
  while (!check.done()) {
    if (const PageVersion leaf = check.next_leaf(); is_current(worker, leaf)) {
      passed.push_back(leaf);
      check.skip();
      continue;
    }
    const ReadCheck from = check;
    bool same = false;
    before_instant = passed.size();
    passed.push_back(read_node(worker, {from.next_key()}, [&](const NodeView& leaf, Spot /*spot*/) {
      check = from;
      same = check.pass(leaf);
    }));
    if (!same) return Verdict::changed;
    if (!check.done() && check.next_key() <= from.next_key()) {
      worker.index.throw_corrupt(passed.back().page, "it has a key above its fence");
    }
  }
  const bool still =
      std::ranges::all_of(std::span(passed.data(), before_instant),
                          [&](PageVersion leaf) { return is_current(worker, leaf); });
  return still ? Verdict::hold : Verdict::disturbed;
}

/// Writers of neighbouring keys can keep it from finding an instant. Then it gives up, if
/// `can_lock`.
template <class Store>
Verdict confirm_reads(Worker<Store>& worker, const ReadSet& reads, bool can_lock) {
  const ReadSet::Sorted sorted = reads.sorted();
  constexpr unsigned tries_without_locks = 16;
  for (Retries retries(worker.index, worker.deadline);;) {
    const Verdict verdict = check_reads(worker, ReadCheck(sorted));
    if (verdict != Verdict::disturbed) return reads.has_expired() ? Verdict::changed : verdict;
    retries.lose_at(sorted.front().leaf.page);
    if (retries.count() >= tries_without_locks && can_lock) return verdict;
  }
}

}  // namespace shmtree::detail
