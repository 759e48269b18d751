// Taking room back with no daemon: writers move two hands round the pages, in the order of their
// numbers. A hand is one counter, so any number of threads can move it, and any of them may die.
//
// 1. The paced hand moves with the bytes that are written. It erases expired entries, and in an
//    index that evicts it ages the others. So an age measures time in writes.
// 2. The other moves when a write finds no room, until there is room (room.hpp).
// 3. Both merge a leaf with its sibling where they fit, since either may have been thinned first.
// 4. Both pass by a leaf that is locked, until a write would otherwise be refused.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/expiry/victims.hpp"
#include "engine/tree/tasks.hpp"

namespace shmtree::detail {

/// Says what a visit to a leaf does.
struct Visit {
  unsigned least_age = no_eviction;
  bool ages = false;
  /// If above 0, the visit is for the sake of room, and may end once only this many pages are in
  /// use.
  std::uint64_t goal = 0;
  bool waits = false;  ///< For a leaf that another thread has.
};

inline Page next_page(const Attachment& index, std::atomic<std::uint64_t>& hand) {
  const std::uint64_t step = hand.fetch_add(1, std::memory_order_relaxed);
  if (step < index.allocator().frontier.get() - number(Page::first_leaf)) {
    return Page{number(Page::first_leaf) + step};
  }
  hand.store(1, std::memory_order_relaxed);
  return Page::first_leaf;
}

/// For the sake of room, a merger may be all but full.
inline std::size_t fullest_merger(const NodeView& leaf, const Visit& visit) {
  return visit.goal != 0 ? leaf.size() - leaf.size() / 16 : fullest_merger(leaf);
}

/// A guess, which is safe on any bytes.
template <class Store>
bool fits_with_sibling(Worker<Store>& worker, const NodeView& leaf, const Visit& visit) {
  const UnorderedReads only_a_guess;
  const Page link = leaf.link();
  const std::size_t most = fullest_merger(leaf, visit);
  if (leaf.live() == 0 || leaf.footprint() > most || !worker.index.exists(link)) return false;
  auto sibling = worker.store.pin(link);
  sibling.load();
  return leaf.footprint() + worker.node(sibling).used() <= most;
}

/// Whether the page looks like a leaf with something to do in it. If so, `key` is one of its keys.
template <class Store>
bool is_worth_locking(Worker<Store>& worker, Page page, const Visit& visit, KeyBuffer& key) {
  if (worker.index.is_log_page(page)) return false;
  const UnorderedReads only_a_guess;
  auto frame = worker.store.pin(page);
  frame.load();
  const NodeView leaf = worker.node(frame);
  if (leaf.deleted() || !leaf.is_leaf()) return false;
  const bool may_have_victims = visit.least_age != no_eviction || worker.index.may_expire(leaf);
  for (std::uint32_t i = 0; (visit.ages || may_have_victims) && i < leaf.count(); ++i) {
    const Slot slot = leaf.slot(i);
    const bool can_age =
        visit.ages && !slot.deleted() && leaf.value(slot).age() < ValueHeader::oldest;
    if (can_age || is_victim(leaf, slot, visit.least_age)) return !leaf.key(slot, key).empty();
  }
  return fits_with_sibling(worker, leaf, visit) && !leaf.key(leaf.slot(0), key).empty();
}

/// A free page may look like a leaf, and must not make the hand lock the one that has its keys.
template <class Store>
bool is_within_reach(Worker<Store>& worker, Page page, const Visit& visit, std::string_view key) {
  const Goal goal{key};
  OptimisticNode<Store> at;
  if (visit.waits) {
    descend(worker, goal, at);
  } else if (!try_descend(worker, goal, at) || at.frame.control().lock.owner() != Owner::nobody) {
    return false;
  }
  return at.frame.page() == page;
}

/// Returns whether it erased anything. The worker must hold nothing.
template <class Store>
bool visit_page(Worker<Store>& worker, Page page, const Visit& visit) {
  KeyBuffer key;
  if (!is_worth_locking(worker, page, visit, key)) return false;
  if (!is_within_reach(worker, page, visit, key.view())) return false;
  bool erased_any = false;
  for (bool goes_on = true; goes_on;) {
    {
      // Only the tree can say that a page is in it.
      Locked<Store> at = lock_node(worker, {key.view()});
      if (at.lock.page() != page) break;
      const Victims erased = erase_victims(worker, at.lock, visit.least_age);
      erased_any = erased_any || erased.any;
      goes_on = erased.may_have_more;
      if (!goes_on && visit.ages) age_entries(worker, at.lock);
      if (const Node leaf = at.lock.node(); !goes_on && fits_with_sibling(worker, leaf, visit)) {
        // The task also sees to the root.
        if (worker.record.task_count.get() == 0) schedule_tidying(worker, at.lock);
        goes_on = try_merge(worker, at.lock, fullest_merger(leaf, visit)) && visit.goal != 0;
      }
    }
    give_back_chains(worker);
    finish_tasks(worker);
    worker.progress.note_advance();
    goes_on = goes_on && pages_in_use(worker.index.allocator()) > visit.goal;
  }
  return erased_any;
}

/// After this many visits in a row that took nothing back, a handle slows the hand down.
inline constexpr std::uint32_t most_visits_in_vain = 64;

/// How many pages the paced hand is to visit for a write: on average six for each page's worth of
/// bytes. An overwrite takes no room, so while there is none to take back it counts for a 16th.
[[gnu::always_inline]] inline std::uint64_t paces_for(const Attachment& index,
                                                      const ThreadRecord& record,
                                                      const Effects& effects) {
  if (!index.has(Feature::expiry | Feature::eviction)) return 0;
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  const unsigned bits = index.geometry.node_bits;
  const std::uint64_t evenly_spread = record.changes.get() * golden_ratio >> (64 - bits);
  const bool is_slow = index.visits_in_vain.load(std::memory_order_relaxed) >= most_visits_in_vain;
  const std::uint64_t bytes = effects.upkeep_owed + (effects.overwritten >> (is_slow ? 4U : 0U));
  return (6 * bytes + evenly_spread) >> bits;
}

template <class Store>
void move_paced_hand(Worker<Store>& worker, std::uint64_t paces) {
  constexpr std::uint64_t most_extra = 8;
  Attachment& index = worker.index;
  const Visit visit{.ages = index.has(Feature::eviction)};
  // A write that is large beside the index must not make all else old at once.
  paces = std::min(paces, visit.ages ? index.allocator().frontier.get() / 2 : paces);
  for (std::uint64_t extra = 0; paces > 0; --paces) {
    const std::uint64_t merged_before = worker.record.count_of(Event::consolidation);
    const bool erased = visit_page(worker, next_page(index, index.superblock().hands.paced), visit);
    if (erased || worker.record.count_of(Event::consolidation) != merged_before) {
      index.visits_in_vain = 0;
    } else if (index.visits_in_vain < most_visits_in_vain) {
      ++index.visits_in_vain;
    }
    // Where one page had expired keys, the next is likely to.
    if (erased && !visit.ages && ++extra <= most_extra) ++paces;
  }
}

}  // namespace shmtree::detail
