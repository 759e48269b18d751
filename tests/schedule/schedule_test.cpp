// The real code under seeded schedules, and the checks that show what would be noticed.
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
  bool rare_in_large_nodes = false;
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
      {"deaths with parked work", coverage.deaths_with_parked_work, true},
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
    if (measures[i].rare_in_large_nodes && &key_set != &keys_for_small_nodes()) continue;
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

Answer found(const char* key, const char* value) { return {true, {{key, value}}}; }

bool accepts(std::vector<Call> calls, std::vector<Entry> final_entries) {
  Model model({{"a", "1"}, {"c", "3"}});
  return is_linearizable(model, {std::move(calls), std::move(final_entries)});
}

TEST_CASE("the checker rejects a stale read, but not one that overlaps the write") {
  const Call put{0, {Verb::put, "a", "2"}, {false}, 1, 3};
  const std::vector<Entry> end = {{"a", "2"}, {"c", "3"}};
  CHECK(accepts({put, {1, {Verb::get, "a"}, found("a", "1"), 2, 4}}, end));
  CHECK_FALSE(accepts({put, {1, {Verb::get, "a"}, found("a", "1"), 4, 5}}, end));
}

TEST_CASE("the checker rejects a lost write, a lost key and an entry popped twice") {
  CHECK_FALSE(accepts({{0, {Verb::put, "a", "2"}, {false}, 1, 2}}, {{"a", "1"}, {"c", "3"}}));
  CHECK_FALSE(accepts({}, {{"a", "1"}}));
  const Call pop{0, {Verb::pop_first}, found("a", "1"), 1, 4};
  CHECK(accepts({pop, {1, {Verb::pop_first}, found("c", "3"), 2, 3}}, {}));
  CHECK_FALSE(accepts({pop, {1, {Verb::pop_first}, found("a", "1"), 2, 3}}, {{"c", "3"}}));
}

TEST_CASE("the checker rejects a scan that skips, repeats, invents or misorders a key") {
  const Entry a{"a", "1"};
  const Entry c{"c", "3"};
  const auto accepts_scan = [&](std::vector<Entry> seen) {
    return accepts({{0, {Verb::scan, "a", "", "z"}, {false, std::move(seen)}, 1, 2}}, {a, c});
  };
  CHECK(accepts_scan({a, c}));
  CHECK_FALSE(accepts_scan({a}));
  CHECK_FALSE(accepts_scan({a, a, c}));
  CHECK_FALSE(accepts_scan({a, {"b", "2"}, c}));
  CHECK_FALSE(accepts_scan({c, a}));
}

TEST_CASE("the checker lets a dead thread's call happen or not, but not a refused one") {
  const Operation erase{Verb::erase, "a"};
  CHECK(accepts({{0, erase, {}, 1, 2, Ending::cut_off}}, {{"c", "3"}}));
  CHECK(accepts({{0, erase, {}, 1, 2, Ending::cut_off}}, {{"a", "1"}, {"c", "3"}}));
  CHECK_FALSE(accepts({{0, erase, {}, 1, 2, Ending::refused}}, {{"c", "3"}}));
}

}  // namespace
}  // namespace shmtree::testing
