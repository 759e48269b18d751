// Making room for a write that has none: first from expired keys, wherever they are, and then, in
// an index that evicts, from the oldest of the others.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <optional>

#include "engine/expiry/hands.hpp"

namespace shmtree::detail {

struct Round {
  std::uint64_t leaves = 0;  ///< Those from which it has erased.
  bool met_goal = false;     ///< Though others may have taken the room since.
};

/// Goes round once, or until at most `visit.goal` pages are in use, or until it has erased from
/// `most_leaves`.
template <class Store>
Round go_round(Worker<Store>& worker, const Visit& visit,
               std::uint64_t most_leaves = std::numeric_limits<std::uint64_t>::max()) {
  const Attachment& index = worker.index;
  Round round;
  // Other threads move the shared hand too, so it only says where to start.
  std::atomic<std::uint64_t>& shared = index.superblock().hands.on_demand;
  std::atomic<std::uint64_t> hand = shared.load(std::memory_order_relaxed);
  for (std::uint64_t left = index.allocator().frontier.get();
       left > 0 && round.leaves < most_leaves && !round.met_goal; --left) {
    round.leaves += visit_page(worker, next_page(index, hand), visit) ? 1 : 0;
    round.met_goal = pages_in_use(index.allocator()) <= visit.goal;
  }
  shared.store(hand, std::memory_order_relaxed);
  return round;
}

/// Before it evicts, an index looks everywhere for expired keys, but it spends only a little of its
/// time on looking in vain.
inline std::int64_t ms_between_searches(const Attachment& index) {
  constexpr std::uint64_t pages_per_ms = 50;
  return static_cast<std::int64_t>(index.allocator().committed.load() / pages_per_ms);
}

inline bool may_have_expired_keys(const Attachment& index) {
  if (!index.has(Feature::expiry)) return false;
  if (!index.has(Feature::eviction)) return true;
  const WallTime until = index.superblock().hands.searched_until.load();
  const WallTime now = shm::wall_time_ms();
  return until <= now || until > now + ms_between_searches(index);  // The clock may be set back.
}

/// What a write that was refused room had got to.
struct Need {
  std::uint64_t pages;        ///< What it needs for certain.
  std::uint64_t likely_more;  ///< A large commit asks for its pages a few at a time.
  std::uint64_t limit;        ///< The most that can be in use.
  bool fits_alone;  ///< Then `pages` may include a split that an emptier index would not need.
  bool is_last_chance;
};

enum class Reclaimed : std::uint8_t {
  some,            ///< So another try may succeed.
  held_by_rivals,  ///< It can be evicted once their writes have ended.
  nothing,
};

template <class Store>
Round reap_everywhere(Worker<Store>& worker, const Visit& visit) {
  const Attachment& index = worker.index;
  Round round = go_round(worker, visit);
  // The second time it merges what has been thinned.
  if (round.leaves > 0 && !round.met_goal) round.met_goal = go_round(worker, visit).met_goal;
  if (!round.met_goal) {
    index.superblock().hands.searched_until = shm::wall_time_ms() + ms_between_searches(index);
  }
  return round;
}

/// How far the other threads have got, or nothing while one of them has work in hand. Attempts that
/// were refused do not show, and nor does parked work: to wait for those could be to wait for ever.
inline std::optional<std::array<std::uint64_t, 2>> progress_of_rivals(const Attachment& index,
                                                                      Owner self) {
  using enum Event;
  std::uint64_t writes = 0;
  bool is_busy = false;
  index.for_each_record([&](Owner owner, const ThreadRecord& record) {
    if (owner == self) return;
    is_busy = is_busy || (record.has_pending_work() && record.has_uncounted_owner()) ||
              index.is_being_recovered(owner);
    for (const Event event : {put, erase, commit, expiration, eviction}) {
      writes += record.count_of(event);
    }
  });
  if (is_busy) return std::nullopt;
  return std::array{writes, pages_in_use(index.allocator())};  // A write is counted after its end.
}

/// It evicts nothing for a write that could never fit.
template <class Store>
Reclaimed reclaim_room(Worker<Store>& worker, const Need& need) {
  const Attachment& index = worker.index;
  const std::uint64_t limit = need.limit;
  const std::uint64_t always_in_use = number(Page::first_leaf) + 1 + index.log_page_count();
  if (always_in_use + need.pages > limit && !need.fits_alone) return Reclaimed::nothing;
  const std::uint64_t pages = std::min(need.pages, limit - always_in_use);
  const std::uint64_t spare = need.likely_more + std::min<std::uint64_t>(16, limit / 128);
  Visit visit{.goal = std::max(limit - pages, always_in_use + spare) - spare,
              .waits = need.is_last_chance};
  const auto has_room = [&] { return pages_in_use(index.allocator()) + pages <= limit; };
  const bool evicts = index.has(Feature::eviction);
  const auto rivals = [&] { return progress_of_rivals(index, worker.owner); };
  const auto at_first = evicts && need.is_last_chance ? rivals() : std::nullopt;

  const Round reaped = may_have_expired_keys(index) ? reap_everywhere(worker, visit) : Round{};
  if (reaped.met_goal) return Reclaimed::some;
  std::uint64_t leaves = reaped.leaves;
  // Old entries may be spread so thinly that no page comes free. Then younger ones go too.
  const std::uint64_t patience = 64 + 4 * pages;
  while (evicts && !has_room() && visit.least_age-- > 0) {
    leaves += go_round(worker, visit, visit.least_age > 0 ? patience : limit).leaves;
  }
  if (leaves > 0 || has_room()) return Reclaimed::some;
  if (!evicts || !need.is_last_chance) return Reclaimed::nothing;
  return at_first && at_first == rivals() ? Reclaimed::nothing : Reclaimed::held_by_rivals;
}

/// For a leaf that would otherwise be split: that frees no page, and needs none. Returns whether it
/// has erased anything.
template <class Store>
bool make_room_in_leaf(Worker<Store>& worker, WriteLock<Store>& leaf) {
  const Attachment& index = worker.index;
  if (!index.has(Feature::expiry | Feature::eviction)) return false;
  const std::uint64_t nearly_all = index.geometry.max_pages - index.geometry.reserve_pages - 2;
  const bool evicts = index.has(Feature::eviction) &&
                      pages_in_use(index.allocator()) > nearly_all && !may_have_expired_keys(index);
  return erase_victims(worker, leaf, evicts ? ValueHeader::oldest : no_eviction).any;
}

}  // namespace shmtree::detail
