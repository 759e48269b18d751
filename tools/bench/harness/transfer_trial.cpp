#include "harness/transfer_trial.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <string>

#include "harness/processes.hpp"
#include "harness/zipfian.hpp"

namespace bench {
namespace {

constexpr unsigned transfers_between_clock_readings = 16;

class RandomTransfers {
 public:
  RandomTransfers(Distribution distribution, Account accounts)
      : distribution_(distribution), zipfian_(accounts), by_rank_(accounts) {
    // The popular accounts are scattered over the key space, as in YCSB.
    std::iota(by_rank_.begin(), by_rank_.end(), 0);
    std::shuffle(by_rank_.begin(), by_rank_.end(), random_);
  }

  Transfer operator()() {
    const Account from = account();
    Account to = account();
    while (to == from) to = account();
    return {from, to, static_cast<std::uint32_t>(1 + random_() % 100)};
  }

 private:
  Account account() {
    if (distribution_ == Distribution::uniform) return by_rank_[random_() % by_rank_.size()];
    return by_rank_[zipfian_.rank(std::uniform_real_distribution<double>()(random_))];
  }

  Distribution distribution_;
  Zipfian zipfian_;
  std::vector<Account> by_rank_;
  std::mt19937_64 random_{7};
};

}  // namespace

TransferTrial::TransferTrial(Distribution distribution, Account accounts, unsigned workers,
                             std::uint64_t transfers)
    : accounts_(accounts), scripts_(workers) {
  RandomTransfers random(distribution, accounts);
  for (std::vector<Transfer>& script : scripts_) {
    script.resize(std::max<std::uint64_t>(transfers / workers, 1));
    for (Transfer& transfer : script) transfer = random();
  }
}

TransferOutcome TransferTrial::run(const BankPeer& peer, Scratch& scratch, double seconds) const {
  const Site site = scratch.new_site();
  const Shared<Tally> tallies(scripts_.size());
  // In a process of its own, since RocksDB leaves threads behind, and they make a fork unsafe.
  Child([&] {
    const auto bank = peer.create(site, accounts_);
    run_workers(*bank, peer.shared, static_cast<Nanoseconds>(seconds * 1e9), tallies.items());
    const std::vector<Balance> balances = bank->attach()->balances();
    check_total(balances);
    check_each(balances, tallies.items());
  }).join();
  std::filesystem::remove_all(site.directory);

  double commits = 0;
  double conflicts = 0;
  Nanoseconds elapsed = 1;
  for (const Tally& tally : tallies.items()) {
    commits += static_cast<double>(tally.commits);
    conflicts += static_cast<double>(tally.conflicts);
    elapsed = std::max(elapsed, tally.elapsed);
  }
  return {commits / to_seconds(elapsed), conflicts / (commits + conflicts)};
}

void TransferTrial::run_workers(Bank& bank, bool shared, Nanoseconds duration,
                                std::span<Tally> tallies) const {
  const auto workers = static_cast<unsigned>(scripts_.size());
  StartingGate gate(workers);
  const auto work = [&](unsigned worker) {
    const auto session = bank.attach();
    if (shared || worker == 0) check_total(session->balances());
    tallies[worker] = perform(*session, scripts_[worker], gate.start(), duration);
    gate.finish();
  };
  if (shared) {
    run_in_processes(workers, work);
  } else {
    run_in_threads(workers, work);
  }
}

TransferTrial::Tally TransferTrial::perform(BankSession& session, std::span<const Transfer> script,
                                            Nanoseconds start, Nanoseconds duration) {
  Tally tally = {};
  auto next = script.begin();
  while (tally.elapsed < duration) {
    for (unsigned i = 0; i < transfers_between_clock_readings; ++i) {
      tally.conflicts += session.transfer(*next);
      ++tally.commits;
      if (++next == script.end()) next = script.begin();
    }
    tally.elapsed = now() - start;
  }
  return tally;
}

void TransferTrial::check_total(std::span<const Balance> balances) const {
  const Balance total = std::accumulate(balances.begin(), balances.end(), Balance{0});
  if (const Balance expected = opening_balance * accounts_; total != expected) {
    throw WrongAnswer("the total has changed by " +
                      std::to_string(static_cast<std::int64_t>(total - expected)));
  }
}

void TransferTrial::check_each(std::span<const Balance> balances,
                               std::span<const Tally> tallies) const {
  std::vector<Balance> expected(accounts_, opening_balance);
  for (std::size_t worker = 0; worker < scripts_.size(); ++worker) {
    const std::vector<Transfer>& script = scripts_[worker];
    for (std::uint64_t done = 0; done < tallies[worker].commits; ++done) {
      const auto [from, to, amount] = script[done % script.size()];
      expected[from] -= amount;
      expected[to] += amount;
    }
  }
  if (std::ranges::equal(balances, expected)) return;
  const auto account = std::ranges::mismatch(balances, expected).in1 - balances.begin();
  throw WrongAnswer("after the run, account " + std::to_string(account) + " has the wrong balance");
}

}  // namespace bench
