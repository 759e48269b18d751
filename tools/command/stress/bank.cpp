#include "tools/command/stress/bank.hpp"

#include <algorithm>
#include <cstring>
#include <map>

#include "tools/command/quantities.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

constexpr std::uint64_t first_account = 1;
constexpr std::string_view till_prefix = "till/";  // After the accounts, which start in hex.

std::string till_key(std::uint64_t teller) {
  return std::string(till_prefix) + std::to_string(teller);
}

}  // namespace

std::uint64_t Bank::weight(std::uint64_t account) const {
  return scramble(workload_.seed, account) | 1U;
}

void Bank::open(const Index& index) const {
  index.transact([this](Transaction& books) {
    set_balance(books, first_account, all_money);
    set_balance(books, branch_of(first_account), all_money);
  });
}

std::uint64_t Bank::number_in(std::string_view key) const {
  if (const std::optional<std::uint64_t> number = workload_.number_in(key)) return *number;
  throw Violation("a scan found a key that nobody wrote, " + formats::cited(key));
}

// A balance stands for the value's generation, so values change their size and check themselves.
std::uint64_t Bank::balance_in(std::uint64_t number, std::string_view value) const {
  const std::optional<std::uint64_t> balance = workload_.generation_in(number, value);
  if (balance && value == workload_.value(number, *balance)) return *balance;
  throw Violation("key " + formats::cited(workload_.key(number)) +
                  " has a value that nobody wrote, " + formats::cited(value));
}

std::uint64_t Bank::balance(const Index& books, std::uint64_t number) const {
  const std::optional<std::string> value = books.get(workload_.key(number));
  return value ? balance_in(number, *value) : 0;
}

void Bank::set_balance(Transaction& books, std::uint64_t number, std::uint64_t balance) const {
  if (balance == 0) {
    books.erase(workload_.key(number));
  } else {
    books.put(workload_.key(number), workload_.value(number, balance));
  }
}

std::optional<std::uint64_t> Bank::next_account(const Index& books, std::uint64_t number) const {
  const std::string from = workload_.key(number);
  for (const auto entry : books.scan({.from = from, .to = till_prefix}, {.keys_only = true})) {
    if (const std::uint64_t found = number_in(entry.key); is_account(found)) return found;
  }
  return std::nullopt;
}

Till Bank::till(const Index& books, std::uint64_t teller) {
  Till till;
  const std::optional<std::string> value = books.get(till_key(teller));
  if (!value) return till;
  if (value->size() != sizeof till) {
    throw Violation(till_key(teller) + " has a value that nobody wrote, " + formats::cited(*value));
  }
  std::memcpy(&till, value->data(), sizeof till);
  return till;
}

void Bank::set_till(Transaction& books, std::uint64_t teller, const Till& till) {
  books.put(till_key(teller), {reinterpret_cast<const char*>(&till), sizeof till});
}

Bank::Receipts Bank::receipts() const {
  Receipts receipts;
  for (const WorkerRecord& teller : ledger_.workers().first(workload_.writers)) {
    receipts.push_back(teller.writes);
  }
  return receipts;
}

void Bank::confirm(std::uint64_t teller, std::uint64_t receipt, const Till& till) const {
  std::atomic<std::uint64_t>& acknowledged = ledger_.workers()[teller].writes;
  std::uint64_t latest = acknowledged;
  if (till.transfers < receipt || till.transfers > latest + 1) {
    throw Violation(till_key(teller) + " counts " + counted(till.transfers, "transfer") +
                    ", although " + with_commas(receipt) + " had been acknowledged");
  }
  if (till.transfers > latest) acknowledged.compare_exchange_strong(latest, till.transfers);
}

Bank::Sums Bank::add_up(const Index& books, const Range& branches) const {
  Sums sums;
  std::map<std::uint64_t, std::uint64_t> excess_by_branch;
  for (const auto [key, value] : books.scan(branches)) {
    if (key.starts_with(till_prefix)) continue;
    const std::uint64_t number = number_in(key);
    const std::uint64_t balance = balance_in(number, value);
    if (is_account(number)) {
      sums.money += balance;
      sums.trace += balance * weight(number);
      excess_by_branch[branch_of(number)] += balance;
    } else {
      excess_by_branch[number] -= balance;
    }
  }
  for (const auto& [branch, excess] : excess_by_branch) {
    if (excess == 0) continue;
    throw Violation("the accounts of branch " + formats::cited(workload_.key(branch)) +
                    " are off its total by " + std::to_string(static_cast<std::int64_t>(excess)));
  }
  return sums;
}

void Bank::audit_branch(const Index& books, std::uint64_t branch) const {
  const std::string from = workload_.key(branch);
  const std::string to = workload_.key(branch + branch_size - 1) + '\0';
  static_cast<void>(add_up(books, {.from = from, .to = to}));
}

void Bank::audit(const Index& books, const Receipts& receipts) const {
  const Sums sums = add_up(books, {});
  if (sums.money != all_money) {
    throw Violation("the accounts hold " + with_commas(sums.money) + " in all, not " +
                    with_commas(all_money));
  }
  std::uint64_t trace = all_money * weight(first_account);
  for (std::uint64_t teller = 0; teller < receipts.size(); ++teller) {
    const Till found = till(books, teller);
    confirm(teller, receipts[teller], found);
    trace += found.trace;
  }
  if (trace != sums.trace) {
    throw Violation("the balances are not what the transfers that the tills count have left");
  }
}

}  // namespace shmtree::command
