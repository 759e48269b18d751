// Eight writers and two scanners, half of them latched, with and without kills.
#include "tests/portable/churn.hpp"

#include <doctest/doctest.h>
#include <shmtree/admin.hpp>

#include <algorithm>
#include <array>
#include <iostream>
#include <span>
#include <string>

namespace shmtree::testing {
namespace {

using Clock = std::chrono::steady_clock;
using command::WorkerRecord;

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

command::Workload workload_in(const StoreChoice& store, NodeSize size,
                              std::uint64_t max_size = roomy) {
  return churn_workload(store.with({.node_bits = size.bits, .max_size = max_size}));
}

bool has_made_every_change(const Counters& counters) {
  return std::min({counters.splits, counters.consolidations_across_parents,
                   counters.fence_corrections, counters.root_collapses,
                   counters.left_link_traversals}) > 0;
}

void churn_for(std::chrono::milliseconds whole_time, const StoreChoice& store, NodeSize size) {
  INFO(describe(store, size));
  Churn churn(workload_in(store, size), {}, store.place);
  const auto end = Clock::now() + whole_time * size.quarters / 4;
  Counters counters;
  churn.work_until([&](const Index& index) {
    counters = activity(index).counters;
    return Clock::now() > end && has_made_every_change(counters);
  });
  churn.trial.finish();
  CHECK(churn.total_of(&WorkerRecord::scans) > 0);
  CHECK(counters.recoveries == 0);
  std::cout << describe(store, size) << ": " << counters.puts + counters.erases << " writes, "
            << counters.scans << " scans, " << counters.splits << " splits, "
            << counters.consolidations << " consolidations ("
            << counters.consolidations_across_parents << " across parents), "
            << counters.fence_corrections << " fence corrections, " << counters.root_collapses
            << " root collapses, " << counters.left_link_traversals << " left-link traversals\n";
}

/// A kill between calls tests little, so this goes on until enough have come within one. Then all
/// the processes die at once.
void kill_during(const StoreChoice& store, NodeSize size, std::uint64_t max_size) {
  INFO(describe(store, size));
  Churn churn(workload_in(store, size, max_size), {.kill = true}, store.place);
  const std::uint64_t wanted = setting("SHMTREE_KILLS", 200) * size.quarters / 4;
  std::uint64_t recoveries = 0;
  const auto is_enough = [&](const Index& index) {
    recoveries = activity(index).counters.recoveries;
    return churn.trial.kills() >= wanted && recoveries > wanted / 10 &&
           (max_size == roomy || churn.total_of(&WorkerRecord::refusals) > 0);
  };
  churn.work_until(is_enough, true);
  churn.trial.finish();
  std::cout << churn.trial.kills() << " kills, " << recoveries << " within a call\n";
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
    for (const NodeSize size : node_sizes) kill_during(store, size, roomy);
  }
}

TEST_CASE("kills lose nothing in an index that keeps running full") {
  for (const NodeSize size : node_sizes) kill_during(every_store.front(), size, size.cramped);
}

TEST_CASE("check raises no false alarm in 1,000 runs beside churn") {
  Churn churn(workload_in(every_store.front(), small_nodes));
  int beside_writers = 0;
  churn.work_until([&](const Index& index) {
    const CheckReport report = check(index);
    for (const Damage& damage : report.damage) FAIL(damage.page << ": " << damage.invariant);
    beside_writers += report.strict ? 0 : 1;
    return beside_writers == 1000;
  });
  churn.trial.finish();
}

}  // namespace
}  // namespace shmtree::testing
