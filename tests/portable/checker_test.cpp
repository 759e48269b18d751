// The checks of the churn and of `shmtree stress`, each fed a fault that it must find.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>

#include <filesystem>
#include <fstream>
#include <string>

#include "libshm/utf8_path.hpp"
#include "tests/portable/churn.hpp"
#include "tools/command/stress/journal.hpp"

namespace shmtree::testing {
namespace {

using namespace command;
using doctest::Contains;

constexpr Options small_options = {.max_size = 16U << 20U, .durability = Durability::sync};

/// It makes only puts and gets, so it does not look at other keys than its own.
Workload one_logged_writer() {
  return {.seed = seed(),
          .writers = 1,
          .options = small_options,
          .has_log = true,
          .restarts = true,
          .keys_per_writer = 100,
          .max_key_size = 8,
          .order = Workload::Order::ascending,
          .tide = Workload::Tide::steady,
          .min_value_size = 1000,
          .max_value_size = 1000,
          .largest_batch = 3};
}

void write_some(Churn& churn) {
  const std::uint64_t goal = churn.total_of(&WorkerRecord::writes) + 10;
  churn.work_until([&](const Index&) { return churn.total_of(&WorkerRecord::writes) > goal; });
}

TEST_CASE("the model refuses each kind of wrong answer") {
  Workload workload = one_logged_writer();
  workload.longest_ttl_ms = 100;
  const KeyState state = {.generation = 5, .present = 1, .size = 20};
  const KeyHistory still = {7, {state, 1000, 1010}, state};
  const auto fault_at = [&](std::int64_t time, const Sighting& seen) {
    return still.fault_in(workload, seen, {time, time});
  };
  const std::string right = workload.value(7, 5, 20);
  CHECK(fault_at(1010, {true, right, 1000}) == "");
  CHECK(fault_at(1000, {}) == "");
  CHECK(fault_at(999, {}) == "is missing before its time");
  CHECK(fault_at(1011, {true, right}) == "is still there 1 ms after its time");
  CHECK(fault_at(0, {true, right, never}) == "has the wrong deadline");
  CHECK(fault_at(0, {true, workload.value(7, 4, 20)}) == "has the value of put 4");
  CHECK(fault_at(0, {true, workload.value(8, 5, 20)}).starts_with("has a value that nobody"));
  CHECK(fault_at(0, {true, right.substr(0, 19)}).starts_with("has a value that nobody"));
  CHECK(KeyHistory{}.fault_in(workload, {true}, {}) == "is there");
}

TEST_CASE("after a restart the journal takes a first part of the writes, and no other") {
  const ScratchName name;
  Index index = Index::create(name.str(), small_options);
  const Ledger ledger(one_logged_writer(), {name.str()});
  const Workload& workload = ledger.workload();
  Journal journal(ledger, 0);
  for (const auto& call : std::vector<std::vector<std::uint64_t>>{{0}, {1}, {2, 3}}) {
    for (const std::uint64_t number : call) {
      journal.attempt(number, {{.generation = 1, .present = 1, .size = 9}}, true);
    }
    journal.acknowledge();
  }
  journal.promise(1);
  const auto settle_with = [&](std::initializer_list<std::uint64_t> numbers) {
    for (const auto number : numbers) index.put(workload.key(number), workload.value(number, 1, 9));
    journal.settle_after_restart(index);
    return journal.end();
  };
  SUBCASE("all") { CHECK(settle_with({0, 1, 2, 3}) == 4); }
  SUBCASE("a part") { CHECK(settle_with({0, 1}) == 2); }
  SUBCASE("a gap") { CHECK_THROWS_AS(settle_with({0, 2, 3}), Violation); }
  SUBCASE("half a transaction") { CHECK_THROWS_AS(settle_with({0, 1, 2}), Violation); }
}

TEST_CASE("a restart that loses acknowledged writes is caught") {
  Churn churn(one_logged_writer());
  const std::filesystem::path log = shm::utf8_path(churn.places.log);
  const std::filesystem::path older = shm::utf8_path(churn.places.log + ".older");
  write_some(churn);
  churn.trial.restart();
  std::filesystem::copy(log, older);
  write_some(churn);
  std::filesystem::remove_all(log);
  std::filesystem::rename(older, log);
  CHECK_THROWS_WITH(churn.trial.restart(), Contains("after a restart: key"));
}

TEST_CASE("each bound on the log is watched") {
  Workload workload = one_logged_writer();
  const auto run_beside = [&](const std::function<void(Churn&)>& meddle) {
    Churn churn(workload);
    churn.work_until([&](const Index&) {
      meddle(churn);
      return false;
    });
  };
  SUBCASE("bytes that no write accounts for") {
    workload.read_odds = 1;
    const auto log_more = [](Churn& churn) {
      Index::open(churn.places.index).put("stray", std::string(100'000, '.'));
    };
    CHECK_THROWS_WITH(run_beside(log_more), Contains("the log has grown by"));
  }
  SUBCASE("a checkpoint that never comes") {
    workload.options.manual_checkpoints = true;
    const auto expect_checkpoints = [](Churn& churn) {
      if (churn.total_of(&WorkerRecord::writes) == 0) return;
      churn.trial.ledger().header().workload.options.manual_checkpoints = false;
    };
    CHECK_THROWS_WITH(run_beside(expect_checkpoints), Contains("the writers take no other"));
  }
  SUBCASE("a file that is never removed") {
    workload.min_value_size = workload.max_value_size = 8;
    workload.read_odds = 2;
    const auto litter = [](Churn& churn) {
      const std::filesystem::path file = shm::utf8_path(churn.places.log + "/litter");
      if (!exists(file)) std::ofstream(file) << std::string(8U << 20U, '.');
    };
    CHECK_THROWS_WITH(run_beside(litter), Contains("the log's directory has"));
  }
}

}  // namespace
}  // namespace shmtree::testing
