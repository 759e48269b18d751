// One process of `stress --workload bank`. It may be killed at any instruction.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <set>

#include "tools/command/stress/bank.hpp"

namespace shmtree::command {

/// The first workers are tellers, and the rest only audit.
class BankWorker {
 public:
  BankWorker(const Index& index, const Ledger& ledger, std::uint64_t slot);

  /// Until the ledger says to finish. Throws Violation.
  void run();

 private:
  void settle();
  void transfer();
  std::set<std::uint64_t> choose_accounts(const Transaction& books);
  std::uint64_t share_out(Transaction& books, const std::set<std::uint64_t>& accounts,
                          bool closing);
  void audit();
  void audit_a_view();
  void audit_a_branch();
  void audit_in_a_transaction();

  const Index& index_;
  const Ledger& ledger_;
  const Bank bank_;
  std::uint64_t numbers_;
  std::uint64_t slot_;
  WorkerRecord& record_;
  std::uint64_t transfers_ = 0;
  Dice dice_;
};

}  // namespace shmtree::command
