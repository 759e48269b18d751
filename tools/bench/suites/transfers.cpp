// Transactions that move money between two accounts.
//
// 1. The database is new. Each worker reads every balance, which maps the pages and warms the
// cache.
// 2. The workers start together, and go round their scripts until the time is up.
// 3. The total must be as it was, and each balance must be what the committed transfers make it.
#include <numeric>
#include <random>

#include "harness/processes.hpp"
#include "harness/zipfian.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

/// More than any run can withdraw, so that no transfer is refused, and their order does not matter.
constexpr Balance opening_balance = 1'000'000'000'000;
constexpr unsigned transfers_between_clock_readings = 16;

struct Tally {
  std::uint64_t commits;
  std::uint64_t conflicts;
};

Tally perform(Session& session, std::span<const Transfer> script, Nanoseconds deadline) {
  Tally tally = {};
  auto next = script.begin();
  do {
    for (unsigned i = 0; i < transfers_between_clock_readings; ++i, ++tally.commits) {
      tally.conflicts += session.transfer(*next);
      if (++next == script.end()) next = script.begin();
    }
  } while (now() < deadline);
  return tally;
}

void check_total(const std::vector<Balance>& balances, Account accounts) {
  expect(std::reduce(balances.begin(), balances.end()) == opening_balance * accounts,
         "the total of the balances has changed");
}

}  // namespace

Transfers::Transfers(const Shape& shape, std::uint64_t transfers)
    : accounts_(shape.count), scripts_(shape.processes) {
  // The popular accounts are scattered over the key space, as in YCSB.
  std::mt19937_64 random(7);
  std::vector<Account> by_rank(accounts_);
  std::iota(by_rank.begin(), by_rank.end(), 0);
  std::ranges::shuffle(by_rank, random);
  const Zipfian zipfian(accounts_);
  const bool is_uniform = shape.keys == "uniform";
  const auto choose = [&] {
    return by_rank[is_uniform ? random() % accounts_ : zipfian.rank(random)];
  };

  for (std::vector<Transfer>& script : scripts_) {
    script.resize(std::max<std::uint64_t>(transfers / shape.processes, 1));
    for (Transfer& transfer : script) {
      transfer = {choose(), choose(), static_cast<std::uint32_t>(1 + random() % 100)};
      while (transfer.to == transfer.from) transfer.to = choose();
    }
  }
}

Readings Transfers::run(const Peer& peer, Scratch& scratch, double seconds) const {
  const Database database(peer, scratch);
  database.attach()->open_accounts(accounts_, opening_balance);
  const auto workers = static_cast<unsigned>(scripts_.size());
  const Shared<Tally> tallies(workers);
  Stopwatch stopwatch(workers);
  run_in_processes(workers, [&](unsigned worker) {
    const auto session = database.attach();
    check_total(session->balances(), accounts_);
    const Nanoseconds deadline = stopwatch.start() + static_cast<Nanoseconds>(seconds * 1e9);
    tallies[worker] = perform(*session, scripts_[worker], deadline);
    stopwatch.stop();
  });

  Tally all = {};
  std::vector<Balance> expected(accounts_, opening_balance);
  for (unsigned worker = 0; worker < workers; ++worker) {
    all.conflicts += tallies[worker].conflicts;
    for (std::uint64_t done = 0; done < tallies[worker].commits; ++done, ++all.commits) {
      const auto [from, to, amount] = scripts_[worker][done % scripts_[worker].size()];
      expected[from] -= amount;
      expected[to] += amount;
    }
  }
  const std::vector<Balance> balances = database.attach()->balances();
  check_total(balances, accounts_);
  expect(balances == expected, "an account has the wrong balance");
  const double undone = 100 * ratio(all.conflicts, all.commits + all.conflicts);
  return {rate_of("transfer", all.commits, stopwatch.seconds()),
          {"conflicts", "% of attempts", undone, "conflicts"}};
}

}  // namespace bench
