#include "tools/command/stress/bank_worker.hpp"

#include <map>
#include <numeric>

#include "tools/command/quantities.hpp"

namespace shmtree::command {

BankWorker::BankWorker(const Index& index, const Ledger& ledger, std::uint64_t slot)
    : index_(index),
      ledger_(ledger),
      bank_(ledger),
      numbers_(ledger.workload().keys()),
      slot_(slot),
      record_(ledger.workers()[slot]),
      dice_(scramble(scramble(ledger.workload().seed, slot), record_.lives++)) {}

void BankWorker::run() {
  const bool teller = slot_ < ledger_.workload().writers;
  if (teller) settle();
  for (; !ledger_.header().finishing; ++record_.operations) {
    if (teller && dice_.below(16) != 0) {
      transfer();
    } else {
      audit();
    }
  }
}

// Whichever way the last life's transfer went, the index must hold to it from now on.
void BankWorker::settle() {
  const std::uint64_t receipt = record_.writes;
  const Till till = Bank::till(index_, slot_);
  bank_.confirm(slot_, receipt, till);
  transfers_ = till.transfers;
}

// Accounts open in one phase and close in the next, so that leaves split and merge.
void BankWorker::transfer() {
  const Bank::Receipts receipts = bank_.receipts();
  const std::uint64_t phase = std::reduce(receipts.begin(), receipts.end()) / numbers_;
  ledger_.header().phase = phase;
  try {
    index_.transact([&](Transaction& books) {
      const Till till = Bank::till(books, slot_);
      if (till.transfers != transfers_) {
        throw Violation("its till counts " + counted(till.transfers, "transfer") + ", although " +
                        with_commas(transfers_) + " had been acknowledged");
      }
      const std::uint64_t trace = share_out(books, choose_accounts(books), phase % 2 == 1);
      Bank::set_till(books, slot_, {.transfers = transfers_ + 1, .trace = till.trace + trace});
    });
    record_.writes = ++transfers_;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::full) throw;  // The next audit shows that nothing has changed.
  }
}

/// One that has money, and mostly one more; else a run of neighbours, or many from all over.
std::set<std::uint64_t> BankWorker::choose_accounts(const Transaction& books) {
  std::optional<std::uint64_t> payer = bank_.next_account(books, dice_.below(numbers_));
  if (!payer) payer = bank_.next_account(books, 0);
  if (!payer) throw Violation("no account has any money");

  std::set<std::uint64_t> accounts = {*payer};
  const std::uint64_t kind = dice_.below(16);
  const std::uint64_t others = kind < 3 ? 1 + dice_.below(48) : 1;
  const std::uint64_t start = dice_.below(numbers_);
  for (std::uint64_t step = 0; step < others; ++step) {
    const std::uint64_t number = kind == 0 ? dice_.below(numbers_) : (start + step) % numbers_;
    if (Bank::is_account(number)) accounts.insert(number);
  }
  return accounts;
}

/// Pools the accounts' money, and deals it out to all of them or to one. Returns the trace.
std::uint64_t BankWorker::share_out(Transaction& books, const std::set<std::uint64_t>& accounts,
                                    bool closing) {
  std::map<std::uint64_t, std::uint64_t> balances;
  std::uint64_t pool = 0;
  for (const std::uint64_t account : accounts) {
    pool += balances[account] = bank_.balance(books, account);
  }

  std::map<std::uint64_t, std::uint64_t> gain_by_branch;  // A loss wraps around.
  std::uint64_t trace = 0;
  std::uint64_t left = accounts.size();
  for (const auto& [account, before] : balances) {
    std::uint64_t share = pool;
    if (left > 1)
      share = closing ? pool * (dice_.below(left) == 0 ? 1 : 0) : dice_.below(2 * pool / left + 1);
    --left;
    pool -= share;
    bank_.set_balance(books, account, share);
    gain_by_branch[Bank::branch_of(account)] += share - before;
    trace += (share - before) * bank_.weight(account);
  }
  for (const auto& [branch, gain] : gain_by_branch) {
    if (gain != 0) bank_.set_balance(books, branch, bank_.balance(books, branch) + gain);
  }
  return trace;
}

void BankWorker::audit() {
  const std::uint64_t kind = dice_.below(32);
  if (kind == 0) return audit_in_a_transaction();
  if (kind < 4) return audit_a_view();
  audit_a_branch();
}

void BankWorker::audit_a_view() {
  try {
    const Bank::Receipts receipts = bank_.receipts();
    const View view = index_.view();
    if (slot_ < receipts.size()) transfer();  // Which the view must not show.
    bank_.audit(view, receipts);
    ++record_.view_audits;
  } catch (const Error& error) {
    if (!denies_a_view(error)) throw;
  }
}

void BankWorker::audit_a_branch() {
  const std::uint64_t branch = Bank::branch_of(dice_.below(numbers_));
  index_.transact([&](const Transaction& books) { bank_.audit_branch(books, branch); });
  ++record_.branch_audits;
}

// Any transfer is a conflict for this, so it has only one try.
void BankWorker::audit_in_a_transaction() {
  const Bank::Receipts receipts = bank_.receipts();
  int tries = 0;
  index_.transact([&](const Transaction& books) {
    if (++tries == 1) bank_.audit(books, receipts);
  });
  if (tries == 1) ++record_.transaction_audits;
}

}  // namespace shmtree::command
