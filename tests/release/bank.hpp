// Transfers between accounts, each in a transaction. A transfer follows from the seed, its teller
// and how many that teller has made, so those counts say exactly what every account must hold.
#pragma once

#include <shmtree/shmtree.hpp>

#include <array>
#include <atomic>
#include <random>
#include <span>
#include <utility>

#include "tests/release/every_call.hpp"

namespace release {

class Bank {
 public:
  /// For each teller, how many of its commits have returned.
  using Progress = std::span<std::atomic<std::uint64_t>, 2>;

  Bank(shmtree::Index& index, std::uint64_t seed, Progress progress)
      : index_(index), seed_(seed), progress_(progress) {}

  /// Now and then it audits, leaves a key to expire, or takes a checkpoint.
  [[noreturn]] void work_as(std::size_t teller) {
    while (true) {
      const std::int64_t count = index_.transact([&](shmtree::Transaction& own) {
        const std::int64_t number = own.add(count_key(teller), 1);
        const auto [from, to, amount] = transfer(teller, number);
        own.add(account_key(from), -amount);
        own.add(account_key(to), amount);
        return number;
      });
      progress_[teller] = count;
      if (count % 8 == 0) index_.put_with_ttl("lease/" + std::to_string(count % 800), "", brief);
      if (count % 100 == 0) audit();
      if (count % 150 == 0) index_.checkpoint();
    }
  }

  /// Others may be at work.
  void audit() const {
    const std::array<std::uint64_t, 2> acknowledged = {progress_[0], progress_[1]};
    const shmtree::View view = index_.view();
    const auto number_at = [&](const std::string& key) {
      return std::stoll(view.get(key).value_or("0"));
    };
    std::array<std::int64_t, account_count> balances = {};
    for (std::size_t teller = 0; teller < acknowledged.size(); ++teller) {
      const std::int64_t count = number_at(count_key(teller));
      expect(std::cmp_greater_equal(count, acknowledged[teller]), "every commit is there");
      for (std::int64_t number = 1; number <= count; ++number) {
        const auto [from, to, amount] = transfer(teller, number);
        balances[from] -= amount;
        balances[to] += amount;
      }
    }
    for (std::size_t account = 0; account < account_count; ++account) {
      expect(number_at(account_key(account)) == balances[account], "the balances add up");
    }
  }

 private:
  static constexpr std::size_t account_count = 64;
  static constexpr std::chrono::milliseconds brief{5};

  struct Transfer {
    std::size_t from;
    std::size_t to;
    std::int64_t amount;
  };

  static std::string count_key(std::size_t teller) { return "teller/" + std::to_string(teller); }
  static std::string account_key(std::size_t account) {
    return "account/" + std::to_string(account);
  }

  [[nodiscard]] Transfer transfer(std::size_t teller, std::int64_t number) const {
    std::minstd_rand random(seed_ + 2 * number + teller);
    return {random() % account_count, random() % account_count, 1 + number % 1000};
  }

  shmtree::Index& index_;
  std::uint64_t seed_;
  Progress progress_;
};

}  // namespace release
