#include "tests/schedule/coverage.hpp"

#include <algorithm>
#include <bit>

#include "tests/support/commits.hpp"

namespace shmtree::testing {

using detail::Owner;
using detail::ThreadRecord;

void Observer::note_point(std::string_view point) {
  if (const std::uint64_t listed = small_.attachment().superblock().waiters[0]; listed != 0) {
    const auto waiter = static_cast<Owner>(std::countr_zero(listed) + 1);
    seen_.marked_waiter |= small_.attachment().record(waiter).wait_state != 0;
  }
  if (point == "waiter.sleeps") {
    seen_.sleeper = true;
  } else if (point == "fetched_at_once") {
    ++coverage_.quick_gets;
  } else if (point == "put_at_once" || point == "erased_at_once") {
    ++(point == "put_at_once" ? coverage_.quick_puts : coverage_.quick_erases);
    const detail::Attachment& index = small_.attachment();
    coverage_.quick_writes_under_views += index.superblock().epochs.watched != 0 ? 1 : 0;
    coverage_.quick_writes_beside_waiters += index.superblock().waiters[0] != 0 ? 1 : 0;
    coverage_.quick_writes_in_caches +=
        index.has(detail::Feature::expiry | detail::Feature::eviction) ? 1 : 0;
  } else if (point == "recent_leaf.tried") {
    ++coverage_.recent_leaves_tried;
  } else if (point == "view.old_page") {
    ++coverage_.old_pages_read;
  } else if (point == "call.ended") {
    small_.attachment().for_each_record([this](Owner /*owner*/, const ThreadRecord& record) {
      seen_.parked_work |= record.state.get() == detail::RecordState::parked;
    });
  } else if (point == "commit.leaf_changed") {
    small_.attachment().for_each_record([this](Owner owner, const ThreadRecord& /*record*/) {
      seen_.many_way_split |= is_splitting_many_ways(small_, owner);
    });
  }
}

void Observer::note_refusal(ErrorCode code) {
  ++coverage_.refusals;
  coverage_.expired_reads += code == ErrorCode::view_expired ? 1 : 0;
  seen_.timeout |= code == ErrorCode::timeout;
  seen_.full_index |= code == ErrorCode::full;
}

Observer::Work Observer::work_of_the_living() const {
  Work work;
  const detail::Attachment& index = small_.attachment();
  index.for_each_record([&](Owner owner, const ThreadRecord& record) {
    const auto stage = stage_of_commit(record);
    if (!stage || !index.is_alive(owner)) return;
    ++(stage == detail::TaskKind::commit_begun ? work.undecided_commits : work.decided_commits);
  });
  for (const ViewInfo& view : views(small_.index())) work.views += view.alive ? 1 : 0;
  return work;
}

void Observer::note_death(const std::function<void()>& die) {
  const Work before = work_of_the_living();
  die();
  const Work after = work_of_the_living();
  seen_.death = true;
  ++coverage_.deaths;
  coverage_.deaths_before_decision += after.undecided_commits < before.undecided_commits ? 1 : 0;
  coverage_.deaths_after_decision += after.decided_commits < before.decided_commits ? 1 : 0;
  coverage_.deaths_with_view += after.views < before.views ? 1 : 0;
}

void Observer::note_stored_value(const std::string& key) {
  const detail::Node leaf = small_.leaf_of(key);
  const detail::Spot spot = leaf.locate(std::string_view(key));
  if (!leaf.stores(spot)) return;
  const detail::StoredValue value = leaf.value(leaf.slot(spot.index));
  if (value.large()) {
    coverage_.values_with_tails += value.tail().empty() ? 0 : 1;
  } else if (key.size() + value.payload().size() > small_.attachment().geometry.max_entry) {
    ++coverage_.wide_entries;
  }
}

void Observer::note_end(const History& history) {
  const auto has = [&history](Verb verb) {
    return std::ranges::any_of(history.calls,
                               [verb](const Call& call) { return call.operation.verb == verb; });
  };
  constexpr std::size_t longest_number = 12;
  for (const Call& call : history.calls) {
    if (call.operation.value.size() > longest_number) note_stored_value(call.operation.key);
  }
  coverage_.sleepers_woken += seen_.sleeper && seen_.marked_waiter ? 1 : 0;
  ++coverage_.schedules;
  coverage_.calls += history.calls.size();
  coverage_.schedules_with_transaction += has(Verb::transaction) ? 1 : 0;
  coverage_.schedules_with_view += has(Verb::view) ? 1 : 0;
  coverage_.schedules_with_many_way_split += seen_.many_way_split ? 1 : 0;
  if (seen_.death) {
    coverage_.deaths_with_timeout += seen_.timeout ? 1 : 0;
    coverage_.deaths_with_full_index += seen_.full_index ? 1 : 0;
    coverage_.deaths_with_parked_work += seen_.parked_work ? 1 : 0;
  }
  seen_ = {};
}

}  // namespace shmtree::testing
