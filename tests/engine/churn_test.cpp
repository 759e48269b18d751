// Eight writers and two scanners, half of them latched, with and without kills.
#include "tests/engine/churn.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <iostream>
#include <random>
#include <span>
#include <string>
#include <thread>
#include <utility>

#include "tests/support/processes.hpp"
#include "tests/support/stores.hpp"

namespace shmtree::testing {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::uint64_t roomy = std::uint64_t{16} << 20U;

struct NodeSize {
  unsigned bits;
  std::uint64_t cramped;  ///< A maximum size that is too small for all the keys.
  int quarters;           ///< Its share of the time and of the kills.
};

constexpr NodeSize small_nodes{9, std::uint64_t{256} << 10U, 3};
constexpr NodeSize default_nodes{Options().node_bits, std::uint64_t{768} << 10U, 1};
constexpr std::array node_sizes = {small_nodes, default_nodes};

std::string describe(const StoreChoice& store, NodeSize size) {
  return std::string(store.name) + ", nodes of " + std::to_string(1U << size.bits) + " bytes";
}

class Churn {
 public:
  Churn(const StoreChoice& store, NodeSize size, std::uint64_t max_size = roomy)
      : name_(store.place),
        options_(store.with({.node_bits = size.bits, .max_size = max_size})),
        index_(Index::create(name_.str(), options_)) {
    for (int i = 0; i < writer_count + 2; ++i) processes_.push_back(start(i));
  }

  [[nodiscard]] const Index& index() const { return index_; }
  [[nodiscard]] const Ledger& ledger() const { return *ledger_; }
  [[nodiscard]] Counters counters() const { return activity(index_).counters; }

  /// Throws if a process has failed, or if some writer stands still.
  void watch() {
    for (Child& process : processes_) expect(!process.ended(), "a process has left");
    const std::uint64_t slowest = *std::ranges::min_element(ledger_->phases);
    if (std::exchange(slowest_, slowest) != slowest) last_progress_ = Clock::now();
    expect(Clock::now() - last_progress_ < default_deadline, "the writers hang");
  }

  /// Kills one process, or several, or all, and then starts them again. Returns how many.
  int kill_some() {
    const int all = static_cast<int>(processes_.size());
    const int count = random_() % 32 == 0 ? all : 1 + static_cast<int>(random_() % 4 / 3);
    const int first = static_cast<int>(random_() % all);
    for (int i = first; i < first + count; ++i) processes_[i % all].kill();
    for (int i = first; i < first + count; ++i) processes_[i % all] = start(i % all);
    std::this_thread::sleep_for(std::chrono::microseconds(random_() % 4000));
    return count;
  }

  void finish() {
    ledger_->stop = true;
    join_all(processes_);
    close_ledger(index_, *ledger_);
  }

 private:
  /// Attaching sweeps for the dead. With the inherited handle they are left for waiters to find.
  Child start(int number) {
    return Child([this, number, seed = random_()] {
      Options options = options_;
      options.descent = Descent::latched;
      Index index = number % 2 == 0 ? std::move(index_) : Index::open(name_.str(), options);
      if (number >= writer_count) return scan_keys(index, *ledger_, seed);
      write_keys(index, *ledger_, number, seed);
    });
  }

  ScratchName name_;
  Options options_;
  Index index_;
  SharedState<Ledger> ledger_;
  std::mt19937_64 random_{seed()};
  std::vector<Child> processes_;
  std::uint64_t slowest_ = 0;
  Clock::time_point last_progress_ = Clock::now();
};

bool has_made_every_change(const Counters& counters) {
  return std::min({counters.splits, counters.consolidations_across_parents,
                   counters.fence_corrections, counters.root_collapses,
                   counters.left_link_traversals}) > 0;
}

void churn_for(std::chrono::milliseconds whole_time, const StoreChoice& store, NodeSize size) {
  INFO(describe(store, size));
  Churn churn(store, size);
  const auto duration = whole_time * size.quarters / 4;
  const auto end = Clock::now() + duration;
  const auto done = [&] {
    churn.watch();
    return Clock::now() > end && has_made_every_change(churn.counters());
  };
  wait_until(done, "every kind of structure change",
             std::chrono::ceil<std::chrono::seconds>(duration) + default_deadline);
  const Counters counters = churn.counters();
  churn.finish();
  CHECK(churn.ledger().scans > 0);
  CHECK(counters.recoveries == 0);
  std::cout << describe(store, size) << ": " << counters.puts + counters.erases << " writes, "
            << churn.ledger().scans << " scans, " << counters.splits << " splits, "
            << counters.consolidations << " consolidations ("
            << counters.consolidations_across_parents << " across parents), "
            << counters.fence_corrections << " fence corrections, " << counters.root_collapses
            << " root collapses, " << counters.left_link_traversals << " left-link traversals\n";
}

/// A kill between calls tests little, so this goes on until enough have come within one.
void kill_during(Churn& churn, NodeSize size) {
  const std::uint64_t wanted = setting("SHMTREE_KILLS", 300) * size.quarters / 4;
  const auto enough_recoveries = [&] { return churn.counters().recoveries > wanted / 10; };
  std::uint64_t kills = 0;
  for (; kills < wanted || (!enough_recoveries() && kills < 10 * wanted); churn.watch()) {
    kills += churn.kill_some();
  }
  churn.finish();
  CHECK(enough_recoveries());
  std::cout << kills << " kills, " << churn.counters().recoveries << " within a call\n";
}

TEST_CASE("churn in shared memory gives no wrong answer, and makes every kind of change") {
  const std::chrono::seconds time(setting("SHMTREE_CHURN_SECONDS", 3));
  for (const NodeSize size : node_sizes) churn_for(time, every_store.front(), size);
}

TEST_CASE("churn in each file store gives no wrong answer, and makes every kind of change") {
  const std::chrono::seconds time(setting("SHMTREE_CHURN_SECONDS", 1));
  for (const StoreChoice& store : std::span(every_store).subspan(1)) {
    for (const NodeSize size : node_sizes) churn_for(time, store, size);
  }
}

TEST_CASE("kills lose no acknowledged write and leak no node, in any store") {
  for (const StoreChoice& store : every_store) {
    for (const NodeSize size : node_sizes) {
      INFO(describe(store, size));
      Churn churn(store, size);
      kill_during(churn, size);
    }
  }
}

TEST_CASE("kills lose nothing in an index that keeps running full") {
  for (const NodeSize size : node_sizes) {
    INFO(describe(every_store.front(), size));
    Churn churn(every_store.front(), size, size.cramped);
    wait_until([&] { return churn.ledger().refusals > 0; }, "a full index");
    kill_during(churn, size);
  }
}

TEST_CASE("check raises no false alarm in 1,000 runs beside churn") {
  Churn churn(every_store.front(), small_nodes);
  wait_until([&] { return churn.counters().splits > 0; }, "the writers");
  for (int beside_writers = 0; beside_writers < 1000;) {
    const CheckReport report = check(churn.index());
    for (const Damage& damage : report.damage) FAIL(damage.page << ": " << damage.invariant);
    beside_writers += report.strict ? 0 : 1;
    churn.watch();
  }
  churn.finish();
}

TEST_CASE("the ledger notices a lost write") {
  const ScratchName name;
  Index index = Index::create(name.str(), {.node_bits = 9, .max_size = roomy});
  const SharedState<Ledger> ledger;
  close_ledger(index, *ledger);
  ledger->keys[7] = {1, true, false, false};
  CHECK_THROWS(close_ledger(index, *ledger));
  CHECK_THROWS(scan_keys(index, *ledger, seed()));
}

}  // namespace
}  // namespace shmtree::testing
