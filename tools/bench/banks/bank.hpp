// What the transfers suite asks of each store that has transactions.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "peers/peer.hpp"

namespace bench {

/// Accounts are numbered from 0.
using Account = std::uint32_t;
using Balance = Value;

/// More than any run can withdraw, so that no transfer is refused, and their order does not matter.
inline constexpr Balance opening_balance = 1'000'000'000'000;

struct Transfer {
  Account from;
  Account to;
  std::uint32_t amount;
};

/// An account's number in 8 bytes, the most significant first.
class AccountKey {
 public:
  explicit AccountKey(Account account) {
    for (std::size_t i = size(); account != 0; account >>= 8U) {
      bytes_[--i] = static_cast<char>(account);
    }
  }
  [[nodiscard]] const char* data() const { return bytes_.data(); }
  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  [[nodiscard]] std::string_view bytes() const { return {data(), size()}; }

 private:
  std::array<char, 8> bytes_ = {};
};

/// One worker's connection to a Bank. None is kept across a fork.
class BankSession : Pinned {
 public:
  virtual ~BankSession() = default;

  /// Reads both balances and writes both, in one transaction, until it commits. Returns the number
  /// of attempts that a conflict undid.
  virtual unsigned transfer(const Transfer& transfer) = 0;
  /// In the order of the accounts. Never timed, and nobody writes meanwhile.
  virtual std::vector<Balance> balances() = 0;
};

/// When made, each of its accounts holds the opening balance.
class Bank : Pinned {
 public:
  virtual ~Bank() = default;
  virtual std::unique_ptr<BankSession> attach() = 0;
};

struct BankPeer {
  std::string name;
  std::string description;
  std::function<std::unique_ptr<Bank>(const Site&, Account accounts)> create;
  bool shared = true;  ///< False if only one process may open it, so that its workers are threads.
};

const std::vector<BankPeer>& all_bank_peers();

std::unique_ptr<Bank> create_shmtree_bank(const Site& site, Account accounts);
std::unique_ptr<Bank> create_lmdb_bank(const Site& site, Account accounts);
std::unique_ptr<Bank> create_sqlite_bank(const Site& site, Account accounts);
std::unique_ptr<Bank> create_rocksdb_bank(const Site& site, Account accounts);

}  // namespace bench
