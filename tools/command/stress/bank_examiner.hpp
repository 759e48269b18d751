// The supervisor's own audits of the bank. Its views last while many workers write and die.
#pragma once

#include <shmtree/shmtree.hpp>

#include <chrono>
#include <cstdint>
#include <optional>

#include "tools/command/stress/bank.hpp"

namespace shmtree::command {

class BankExaminer {
 public:
  explicit BankExaminer(const Ledger& ledger);

  /// If it is time, opens a view, or audits and closes the one that it has. Throws Violation.
  void visit();

  [[nodiscard]] std::uint64_t audits() const { return audits_; }

 private:
  void open_or_audit();

  Index index_;
  Bank bank_;
  Bank::Receipts receipts_;
  std::optional<View> view_;
  std::chrono::steady_clock::time_point next_visit_at_;
  std::uint64_t audits_ = 0;
};

}  // namespace shmtree::command
