// One timed run of transfers, which treats every peer alike.
//
// 1. The bank is new. Each process reads every balance, which maps the pages and warms the cache.
// 2. The workers start together, and go round their scripts until the time is up.
// 3. The total must be as it was, and each balance must be what the committed transfers make it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "banks/bank.hpp"
#include "harness/clock.hpp"
#include "harness/scratch.hpp"

namespace bench {

enum class Distribution : std::uint8_t { uniform, zipfian };

struct TransferOutcome {
  double rate = 0;            ///< Committed transfers a second, over all workers.
  double conflict_share = 0;  ///< Of all attempts.
};

/// Holds the scripts, so that each peer and each repeat performs the same ones.
class TransferTrial {
 public:
  /// The workers' scripts share out `transfers`.
  TransferTrial(Distribution distribution, Account accounts, unsigned workers,
                std::uint64_t transfers);

  /// Throws WrongAnswer if a check fails.
  TransferOutcome run(const BankPeer& peer, Scratch& scratch, double seconds) const;

 private:
  struct Tally {
    std::uint64_t commits;
    std::uint64_t conflicts;
    Nanoseconds elapsed;
  };

  static Tally perform(BankSession& session, std::span<const Transfer> script, Nanoseconds start,
                       Nanoseconds duration);
  void run_workers(Bank& bank, bool shared, Nanoseconds duration, std::span<Tally> tallies) const;
  void check_total(std::span<const Balance> balances) const;
  void check_each(std::span<const Balance> balances, std::span<const Tally> tallies) const;

  Account accounts_;
  std::vector<std::vector<Transfer>> scripts_;
};

}  // namespace bench
