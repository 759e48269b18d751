// The real code under seeded schedules, and what the scheduler would notice.
#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <iomanip>
#include <iostream>
#include <span>
#include <thread>

#include "tests/schedule/simulation.hpp"
#include "tests/support/processes.hpp"

namespace shmtree::testing {
namespace {

constexpr std::uint64_t batch_size = 5000;

struct Measure {
  const char* name;
  std::uint64_t value;
  const KeySet* rare_with = nullptr;
};

auto measures_of(const Coverage& coverage) {
  const Counters& counters = coverage.counters;
  return std::to_array<Measure>({
      {"schedules", coverage.schedules},
      {"calls", coverage.calls},
      {"points", coverage.points},
      {"calls refused", coverage.refusals},
      {"deaths", coverage.deaths},
      {"deaths with a timeout", coverage.deaths_with_timeout},
      {"deaths with a full index", coverage.deaths_with_full_index},
      {"deaths with parked work", coverage.deaths_with_parked_work, &keys_for_default_nodes()},
      {"schedules with a transaction", coverage.schedules_with_transaction},
      {"schedules with a view", coverage.schedules_with_view},
      {"commits", counters.commits},
      {"conflicts", counters.conflicts},
      {"deaths before a decision", coverage.deaths_before_decision},
      {"deaths after a decision", coverage.deaths_after_decision},
      {"schedules with a many-way split", coverage.schedules_with_many_way_split},
      {"pages read from a view's copies", coverage.old_pages_read},
      {"reads of an expired view", coverage.expired_reads},
      {"deaths with a view", coverage.deaths_with_view},
      {"expired keys reaped", coverage.expirations},
      {"keys evicted", coverage.evictions},
      {"schedules that wake a sleeper", coverage.sleepers_woken},
      {"quick gets", coverage.quick_gets},
      {"quick puts", coverage.quick_puts},
      {"quick erases", coverage.quick_erases},
      {"quick writes under a view", coverage.quick_writes_under_views},
      {"quick writes beside a waiter", coverage.quick_writes_beside_waiters},
      {"quick writes in a cache", coverage.quick_writes_in_caches},
      {"tries of a recent leaf", coverage.recent_leaves_tried},
      {"entries above a third of a leaf", coverage.wide_entries},
      {"large values with a tail", coverage.values_with_tails, &keys_for_small_nodes()},
      {"recoveries", counters.recoveries},
      {"latch waits", counters.latch_waits},
      {"clean-ups", counters.cleanups},
      {"splits", counters.splits},
      {"consolidations", counters.consolidations},
      {"consolidations across parents", counters.consolidations_across_parents},
      {"fence corrections", counters.fence_corrections},
      {"root collapses", counters.root_collapses},
      {"left-link traversals", counters.left_link_traversals},
  });
}

/// The schedules of one node size.
struct Share {
  std::uint64_t schedules_in_batch;
  std::vector<Situation> situations;
};

using Totals = std::array<std::atomic<std::uint64_t>, std::tuple_size_v<decltype(measures_of({}))>>;

/// A batch depends on nothing but the seed and its own number.
void run_batch(std::span<const Share> shares, std::uint64_t batch, std::span<Totals> totals) {
  std::uint64_t schedule = batch * batch_size;
  for (std::size_t share = 0; share < shares.size(); ++share) {
    Simulation simulation(shares[share].situations);
    for (std::uint64_t left = shares[share].schedules_in_batch; left > 0; --left, ++schedule) {
      try {
        simulation.run(seed() << 32U ^ schedule);
      } catch (const std::exception& error) {
        fail("schedule " + std::to_string(schedule) + ": " + error.what());
      }
    }
    const auto measures = measures_of(simulation.coverage());
    for (std::size_t i = 0; i < measures.size(); ++i) totals[share][i] += measures[i].value;
  }
}

void expect_coverage(const KeySet& key_set, const Totals& totals) {
  std::cout << "In nodes of " << key_set.node_size() << " bytes:\n";
  const auto measures = measures_of({});
  for (std::size_t i = 0; i < measures.size(); ++i) {
    std::cout << std::setw(12) << totals[i] << ' ' << measures[i].name << '\n';
    if (measures[i].rare_with == &key_set) continue;
    CHECK_MESSAGE(totals[i] > 0, std::string(measures[i].name));
  }
}

TEST_CASE("every schedule ends, is linearizable and leaves a sound tree") {
  const std::array shares = {
      Share{batch_size * 9 / 10, find_situations(seed(), 8, keys_for_small_nodes())},
      Share{batch_size / 10, find_situations(seed(), 2, keys_for_default_nodes())},
  };
  const std::uint64_t first = setting("SHMTREE_FIRST_SCHEDULE", 0) / batch_size;
  const std::uint64_t batches = (setting("SHMTREE_SCHEDULES", 50'000) - 1) / batch_size + 1;
  const SharedState<std::array<Totals, shares.size()>> totals;
  const SharedState<std::atomic<std::uint64_t>> next;
  const auto work = [&](int /*worker*/) {
    for (std::uint64_t batch = (*next)++; batch < batches; batch = (*next)++) {
      Child([&] { run_batch(shares, first + batch, *totals); }).join();
    }
  };
  run_children(static_cast<int>(std::max(std::thread::hardware_concurrency(), 1U)), work,
               default_deadline * batches);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    expect_coverage(*shares[i].situations.front().key_set, totals->at(i));
  }
}

/// Both fibers read a counter, pass a point and write it back.
int racy_sum(Scheduler& scheduler, std::uint64_t seed) {
  int sum = 0;
  const Scheduler::Task add_ten{[&sum] {
    for (int i = 0; i < 10; ++i) {
      const int seen = sum;
      shm::point("between");
      sum = seen + 1;
    }
  }};
  scheduler.run(std::array{add_ten, add_ten}, seed);
  return sum;
}

TEST_CASE("the scheduler finds a race, and finds it again from the same seed") {
  Scheduler scheduler;
  int races = 0;
  for (std::uint64_t i = 1; i <= 100; ++i) {
    const int sum = racy_sum(scheduler, i);
    races += sum < 20 ? 1 : 0;
    CHECK(racy_sum(scheduler, i) == sum);
  }
  CHECK(races > 0);
  CHECK(races < 100);
}

TEST_CASE("the scheduler reports fibers that wait for ever") {
  const Scheduler::Task stuck{[] {
    for (;;) shm::point("wait");
  }};
  CHECK_THROWS_WITH(Scheduler().run(std::array{stuck, stuck}, 1), "the fibers hang");
}

}  // namespace
}  // namespace shmtree::testing
