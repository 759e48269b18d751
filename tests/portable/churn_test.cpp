// Several processes churn one index through the public API, and are terminated at random.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <array>
#include <atomic>
#include <cstdlib>
#include <random>

#include "tests/portable/ledger.hpp"
#include "tests/portable/scratch.hpp"
#include "tests/portable/subprocess.hpp"

namespace portable {
namespace {

using shmtree::Index;
using shmtree::Store;

constexpr unsigned kill_count = 24;

struct Progress {
  std::uint64_t seed;
  Store store;
  std::array<std::atomic<std::uint64_t>, writer_count> acknowledged;
};

shmtree::Options options_for(Store store) {
  return {.node_bits = 9,
          .max_size = std::uint64_t{256} << 20U,
          .store = store,
          .pool_segments = 8,
          .segment_nodes = 32};
}

std::uint64_t chosen_seed() {
  const char* const given = std::getenv("SHMTREE_SEED");
  return given != nullptr ? std::stoull(given) : std::random_device()();
}

void read_around(const Index& index, std::string_view from, std::uint64_t seed) {
  std::string previous;
  for (const auto [key, value] : index.scan({.from = from}, {.limit = 12})) {
    expect(previous < key, "a scan ascends");
    expect(is_genuine(seed, key, value), "a value is one that was written");
    previous = key;
  }
}

void churn(const Arguments& arguments) {
  const SharedVariable<Progress> progress(arguments[1]);
  const auto writer = static_cast<unsigned>(std::stoul(arguments[2]));
  shmtree::Options options = options_for(progress->store);
  options.descent = writer % 2 == 0 ? shmtree::Descent::optimistic : shmtree::Descent::latched;
  Index index = Index::open(arguments[0], options);
  // The step that a dead predecessor had in flight is repeated, which does no harm.
  for (std::uint64_t step = progress->acknowledged[writer];; ++step) {
    const Write write = write_at(progress->seed, writer, step);
    apply(write, index);
    progress->acknowledged[writer] = step + 1;
    if (step % 16 == 0) read_around(index, write.key, progress->seed);
  }
}
const EntryPoint churner("churner", churn);

class Churn {
 public:
  Churn(Place place, Store store)
      : scratch_(place), index_(Index::create(scratch_.name(), options_for(store))) {
    progress_->seed = chosen_seed();
    progress_->store = store;
    MESSAGE("SHMTREE_SEED=", progress_->seed);
    random_.seed(progress_->seed);
    for (unsigned writer = 0; writer < writer_count; ++writer) start(writer);
  }

  void run() {
    for (unsigned kill = 0; kill < kill_count; ++kill) {
      const auto writer = static_cast<unsigned>(random_() % writer_count);
      let_work(writer, 1 + random_() % 400);
      terminate_and_audit(writer);
      start(writer);
    }
    // Whoever survived is not stuck either.
    for (unsigned writer = 0; writer < writer_count; ++writer) let_work(writer, 400);
    for (unsigned writer = 0; writer < writer_count; ++writer) terminate_and_audit(writer);
    expect_no_trace();
  }

 private:
  void start(unsigned writer) {
    processes_[writer].emplace(
        churner, Arguments{scratch_.name(), progress_scratch_.name(), std::to_string(writer)});
  }

  void let_work(unsigned writer, std::uint64_t steps) {
    const std::uint64_t goal = progress_->acknowledged[writer] + steps;
    REQUIRE(eventually([&] { return progress_->acknowledged[writer] >= goal; }));
  }

  void terminate_and_audit(unsigned writer) {
    REQUIRE(processes_[writer]->kill());
    const auto wrong_key = audit(index_, progress_->seed, writer, progress_->acknowledged[writer]);
    REQUIRE_MESSAGE(!wrong_key, *wrong_key);
  }

  void expect_no_trace() {
    shmtree::recover(index_);
    for (const auto& damage : shmtree::check(index_).damage) FAIL_CHECK(damage.invariant);
    for (const auto [key, value] : index_.scan()) REQUIRE(index_.erase(key));

    const shmtree::CheckReport report = shmtree::check(index_);
    CHECK(report.strict);
    CHECK(report.damage.empty());
    const shmtree::Statistics statistics = shmtree::statistics(index_);
    CHECK(statistics.keys == 0);
    CHECK(statistics.nodes_used == 2);
    CHECK(statistics.counters.splits > 0);
    CHECK(statistics.counters.consolidations > 0);
    CHECK(statistics.counters.recoveries > 0);
  }

  Scratch scratch_;
  Scratch progress_scratch_;
  SharedVariable<Progress> progress_{progress_scratch_};
  Index index_;
  std::mt19937_64 random_;
  std::array<std::optional<Subprocess>, writer_count> processes_;
};

TEST_CASE("terminated writers lose no acknowledged write and leak no node") {
  SUBCASE("in shared memory") { Churn(Place::memory, Store::mapped).run(); }
  SUBCASE("in a mapped file") { Churn(Place::file, Store::mapped).run(); }
  SUBCASE("through the pool") { Churn(Place::file, Store::pool).run(); }
  SUBCASE("through plain reads and writes") { Churn(Place::file, Store::plain).run(); }
}

TEST_CASE("the audit notices a lost write, a stale value and a key that came back") {
  const Scratch scratch;
  Index index = Index::create(scratch.name(), options_for(Store::mapped));
  constexpr std::uint64_t seed = 1;
  constexpr std::uint64_t steps = 900;
  for (std::uint64_t step = 0; step < steps; ++step) apply(write_at(seed, 0, step), index);
  REQUIRE(!audit(index, seed, 0, steps));

  const Write erased = write_at(seed, 0, steps - 1);
  const Write still_there = write_at(seed, 0, steps + 1);
  const std::string stale = write_at(seed, 0, 0).value.value_or("");
  Write fault;
  SUBCASE("lost") { fault = {still_there.key, std::nullopt}; }
  SUBCASE("stale") { fault = {still_there.key, stale}; }
  SUBCASE("back") { fault = {erased.key, stale}; }
  apply(fault, index);
  CHECK(audit(index, seed, 0, steps) == fault.key);
  CHECK_FALSE(is_genuine(seed, write_at(seed, 0, 1).key, stale));
}

}  // namespace
}  // namespace portable
