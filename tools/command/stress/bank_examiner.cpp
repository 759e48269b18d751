#include "tools/command/stress/bank_examiner.hpp"

namespace shmtree::command {
namespace {

constexpr std::chrono::milliseconds time_between_visits(50);

/// The supervisor must not wait long for a worker that only it can resume.
Options impatient(Options options) {
  options.timeout = std::chrono::milliseconds(5);
  return options;
}

}  // namespace

BankExaminer::BankExaminer(const Ledger& ledger)
    : index_(Index::open(ledger.places().index, impatient(ledger.workload().options))),
      bank_(ledger) {}

void BankExaminer::visit() {
  const auto start = std::chrono::steady_clock::now();
  if (start < next_visit_at_) return;
  try {
    open_or_audit();
  } catch (const Error& error) {
    if (error.code() != ErrorCode::timeout && !denies_a_view(error)) throw Violation(error.what());
    view_.reset();
  }
  // However large the bank, most of the supervisor's time is for its other work.
  const auto end = std::chrono::steady_clock::now();
  next_visit_at_ = end + time_between_visits + 4 * (end - start);
}

void BankExaminer::open_or_audit() {
  if (view_) {
    bank_.audit(*view_, receipts_);
    view_.reset();
    ++audits_;
  } else {
    receipts_ = bank_.receipts();
    view_ = index_.view();
  }
}

}  // namespace shmtree::command
