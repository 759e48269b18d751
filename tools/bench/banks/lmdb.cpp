#include <utility>

#include "banks/bank.hpp"
#include "peers/lmdb_environment.hpp"

namespace bench {
namespace {

using namespace lmdb;

class LmdbBankSession final : public BankSession {
 public:
  explicit LmdbBankSession(const std::filesystem::path& directory)
      : environment_(open_environment(directory)) {
    begin();
    require(mdb_dbi_open(writer_, nullptr, 0, &table_));
    commit();
  }
  ~LmdbBankSession() override {
    if (writer_ != nullptr) mdb_txn_abort(writer_);
    mdb_env_close(environment_);
  }

  void open_accounts(Account accounts) {
    MDB_cursor* cursor = begin_with_cursor();
    for (Account account = 0; account < accounts; ++account) {
      put(cursor, AccountKey(account), opening_balance, MDB_APPEND);
    }
    commit();
  }

  /// The cursor writes where it has read, which saves a second search for each account.
  unsigned transfer(const Transfer& transfer) override {
    const AccountKey from(transfer.from);
    const AccountKey to(transfer.to);
    MDB_cursor* cursor = begin_with_cursor();
    put(cursor, from, seek(cursor, from) - transfer.amount, MDB_CURRENT);
    put(cursor, to, seek(cursor, to) + transfer.amount, MDB_CURRENT);
    commit();
    return 0;
  }

  std::vector<Balance> balances() override {
    std::vector<Balance> balances;
    MDB_cursor* cursor = begin_with_cursor();
    MDB_val key{};
    MDB_val value{};
    while (found(mdb_cursor_get(cursor, &key, &value, MDB_NEXT))) {
      balances.push_back(value_from(from_lmdb(value)));
    }
    commit();
    return balances;
  }

 private:
  void begin() { require(mdb_txn_begin(environment_, nullptr, 0, &writer_)); }
  void commit() { require(mdb_txn_commit(std::exchange(writer_, nullptr))); }

  /// LMDB closes the cursor with the transaction.
  MDB_cursor* begin_with_cursor() {
    begin();
    MDB_cursor* cursor = nullptr;
    require(mdb_cursor_open(writer_, table_, &cursor));
    return cursor;
  }

  static Balance seek(MDB_cursor* cursor, const AccountKey& key) {
    MDB_val wanted = to_lmdb(key.bytes());
    MDB_val value{};
    require(mdb_cursor_get(cursor, &wanted, &value, MDB_SET));
    return value_from(from_lmdb(value));
  }

  static void put(MDB_cursor* cursor, const AccountKey& key, Balance balance, unsigned flags) {
    MDB_val key_bytes = to_lmdb(key.bytes());
    MDB_val value_bytes = to_lmdb(bytes_of(balance));
    require(mdb_cursor_put(cursor, &key_bytes, &value_bytes, flags));
  }

  MDB_env* environment_;
  MDB_dbi table_ = 0;
  MDB_txn* writer_ = nullptr;
};

class LmdbBank final : public Bank {
 public:
  LmdbBank(const Site& site, Account accounts) : directory_(site.directory) {
    LmdbBankSession(directory_).open_accounts(accounts);
  }
  std::unique_ptr<BankSession> attach() override {
    return std::make_unique<LmdbBankSession>(directory_);
  }

 private:
  std::filesystem::path directory_;
};

}  // namespace

std::unique_ptr<Bank> create_lmdb_bank(const Site& site, Account accounts) {
  return std::make_unique<LmdbBank>(site, accounts);
}

}  // namespace bench
