// The books of `stress --workload bank`, and their audit. At every instant:
//
// 1. The accounts hold all_money between them. One with no money has no key.
// 2. Each branch, which is a run of numbers, has the sum of its accounts under its first number.
// 3. Each teller's till counts its transfers, among them every one that has been acknowledged.
// 4. The tills' traces add up to what has happened to the accounts, so a transfer that is counted
//    has moved its money.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

/// What a teller writes of itself in each transfer.
struct Till {
  std::uint64_t transfers = 0;
  std::uint64_t trace = 0;  ///< The sum of each change to a balance times its account's weight.
};

/// Whatever reads throws Violation at a wrong answer.
class Bank {
 public:
  static constexpr std::uint64_t all_money = 1'000'000'000'000;
  static constexpr std::uint64_t branch_size = 32;

  /// For each teller, how many transfers had been acknowledged at some moment.
  using Receipts = std::vector<std::uint64_t>;

  explicit Bank(const Ledger& ledger) : ledger_(ledger), workload_(ledger.workload()) {}

  static std::uint64_t branch_of(std::uint64_t number) { return number - number % branch_size; }
  static bool is_account(std::uint64_t number) { return number != branch_of(number); }
  [[nodiscard]] std::uint64_t weight(std::uint64_t account) const;

  /// Puts all the money into one account of an empty index.
  void open(const Index& index) const;

  [[nodiscard]] std::uint64_t balance(const Index& books, std::uint64_t number) const;
  void set_balance(Transaction& books, std::uint64_t number, std::uint64_t balance) const;
  /// The first account from this number on that has money.
  [[nodiscard]] std::optional<std::uint64_t> next_account(const Index& books,
                                                          std::uint64_t number) const;

  [[nodiscard]] static Till till(const Index& books, std::uint64_t teller);
  static void set_till(Transaction& books, std::uint64_t teller, const Till& till);

  [[nodiscard]] Receipts receipts() const;
  /// Holds a till to a receipt from before it was read. Whatever has been seen once must stay, so
  /// this also acknowledges it.
  void confirm(std::uint64_t teller, std::uint64_t receipt, const Till& till) const;

  /// `books` must be of one instant, later than `receipts`.
  void audit(const Index& books, const Receipts& receipts) const;
  void audit_branch(const Index& books, std::uint64_t branch) const;

 private:
  struct Sums {
    std::uint64_t money = 0;
    std::uint64_t trace = 0;
  };

  [[nodiscard]] Sums add_up(const Index& books, const Range& branches) const;
  [[nodiscard]] std::uint64_t number_in(std::string_view key) const;
  [[nodiscard]] std::uint64_t balance_in(std::uint64_t number, std::string_view value) const;

  const Ledger& ledger_;
  const Workload workload_;
};

}  // namespace shmtree::command
