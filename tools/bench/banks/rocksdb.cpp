#include <rocksdb/c.h>

#include <stdexcept>

#include "banks/bank.hpp"

namespace bench {
namespace {

template <class Object>
using Owned = std::unique_ptr<Object, void (*)(Object*)>;

/// Where a call leaves its error, if it has one.
class Status : Pinned {
 public:
  ~Status() { rocksdb_free(message_); }

  char** out() { return &message_; }
  void require() const {
    if (message_ != nullptr) throw std::runtime_error(std::string("RocksDB: ") + message_);
  }
  /// The C API gives only the text of Status::Busy and Status::TryAgain.
  [[nodiscard]] bool is_conflict() const {
    if (message_ == nullptr) return false;
    const std::string_view text = message_;
    return text.starts_with("Resource busy") || text.starts_with("Operation failed. Try again.");
  }

 private:
  char* message_ = nullptr;
};

/// For single keys in memory: both the memtable and the files find a key by its hash, and the files
/// are mapped and not compressed. That gives up scans in order, which transfers do not need.
Owned<rocksdb_options_t> tuned_options(Account accounts) {
  const std::size_t key_bytes = AccountKey(0).size();
  Owned<rocksdb_options_t> owned(rocksdb_options_create(), rocksdb_options_destroy);
  rocksdb_options_t* options = owned.get();
  rocksdb_options_set_create_if_missing(options, 1);
  rocksdb_options_set_compression(options, rocksdb_no_compression);
  rocksdb_options_set_allow_mmap_reads(options, 1);
  rocksdb_options_set_write_buffer_size(options, std::size_t{256} << 20U);
  rocksdb_options_set_prefix_extractor(options,
                                       rocksdb_slicetransform_create_fixed_prefix(key_bytes));
  rocksdb_options_set_plain_table_factory(options, static_cast<std::uint32_t>(key_bytes),
                                          /*bloom bits a key*/ 10, /*hash table's load*/ 0.75,
                                          /*index sparseness*/ 1);
  rocksdb_options_set_hash_link_list_rep(options, accounts);
  rocksdb_options_set_allow_concurrent_memtable_write(options, 0);  // Only a skip list has it.
  return owned;
}

/// Frees the value, which is null if the key was missing.
Balance take_balance(rocksdb_pinnableslice_t* value) {
  const Owned<rocksdb_pinnableslice_t> owned(value, rocksdb_pinnableslice_destroy);
  std::size_t size = 0;
  const char* bytes = rocksdb_pinnableslice_value(value, &size);
  return value_from({bytes, size});
}

class RocksdbBankSession final : public BankSession {
 public:
  RocksdbBankSession(rocksdb_optimistictransactiondb_t* database, Account accounts)
      : database_(database), accounts_(accounts) {
    rocksdb_writeoptions_disable_WAL(writing_.get(), 1);
    rocksdb_readoptions_set_verify_checksums(reading_.get(), 0);
    transaction_.reset(
        rocksdb_optimistictransaction_begin(database_, writing_.get(), options_.get(), nullptr));
  }

  /// Leaves the memtable empty.
  void open_accounts() {
    const Owned<rocksdb_writebatch_t> batch(rocksdb_writebatch_create(),
                                            rocksdb_writebatch_destroy);
    const std::string_view value = bytes_of(opening_balance);
    for (Account account = 0; account < accounts_; ++account) {
      const AccountKey key(account);
      rocksdb_writebatch_put(batch.get(), key.data(), key.size(), value.data(), value.size());
    }
    const Owned<rocksdb_flushoptions_t> flushing(rocksdb_flushoptions_create(),
                                                 rocksdb_flushoptions_destroy);
    Status status;
    rocksdb_write(base_.get(), writing_.get(), batch.get(), status.out());
    status.require();
    rocksdb_flush(base_.get(), flushing.get(), status.out());
    status.require();
  }

  unsigned transfer(const Transfer& transfer) override {
    const AccountKey from(transfer.from);
    const AccountKey to(transfer.to);
    for (unsigned conflicts = 0;; ++conflicts) {
      begin();
      const Balance from_balance = get_for_update(from);
      const Balance to_balance = get_for_update(to);
      put(from, from_balance - transfer.amount);
      put(to, to_balance + transfer.amount);
      if (try_commit()) return conflicts;
    }
  }

  std::vector<Balance> balances() override {
    std::vector<Balance> balances;
    for (Account account = 0; account < accounts_; ++account) {
      balances.push_back(get(AccountKey(account)));
    }
    return balances;
  }

 private:
  /// Reuses the last transaction's memory.
  void begin() {
    rocksdb_optimistictransaction_begin(database_, writing_.get(), options_.get(),
                                        transaction_.get());
  }

  Balance get(const AccountKey& key) {
    Status status;
    auto* value =
        rocksdb_get_pinned(base_.get(), reading_.get(), key.data(), key.size(), status.out());
    status.require();
    return take_balance(value);
  }

  Balance get_for_update(const AccountKey& key) {
    Status status;
    auto* value = rocksdb_transaction_get_pinned_for_update(
        transaction_.get(), reading_.get(), key.data(), key.size(), /*exclusive*/ 1, status.out());
    status.require();
    return take_balance(value);
  }

  void put(const AccountKey& key, Balance balance) {
    Status status;
    rocksdb_transaction_put(transaction_.get(), key.data(), key.size(), bytes_of(balance).data(),
                            sizeof balance, status.out());
    status.require();
  }

  bool try_commit() {
    Status status;
    rocksdb_transaction_commit(transaction_.get(), status.out());
    if (status.is_conflict()) return false;
    status.require();
    return true;
  }

  rocksdb_optimistictransactiondb_t* database_;
  Account accounts_;
  Owned<rocksdb_t> base_{rocksdb_optimistictransactiondb_get_base_db(database_),
                         rocksdb_optimistictransactiondb_close_base_db};
  Owned<rocksdb_readoptions_t> reading_{rocksdb_readoptions_create(), rocksdb_readoptions_destroy};
  Owned<rocksdb_writeoptions_t> writing_{rocksdb_writeoptions_create(),
                                         rocksdb_writeoptions_destroy};
  Owned<rocksdb_optimistictransaction_options_t> options_{
      rocksdb_optimistictransaction_options_create(),
      rocksdb_optimistictransaction_options_destroy};
  Owned<rocksdb_transaction_t> transaction_{nullptr, rocksdb_transaction_destroy};
};

class RocksdbBank final : public Bank {
 public:
  RocksdbBank(const Site& site, Account accounts) : accounts_(accounts) {
    Status status;
    database_.reset(rocksdb_optimistictransactiondb_open(tuned_options(accounts).get(),
                                                         site.directory.c_str(), status.out()));
    status.require();
    RocksdbBankSession(database_.get(), accounts_).open_accounts();
  }
  std::unique_ptr<BankSession> attach() override {
    return std::make_unique<RocksdbBankSession>(database_.get(), accounts_);
  }

 private:
  Account accounts_;
  Owned<rocksdb_optimistictransactiondb_t> database_{nullptr,
                                                     rocksdb_optimistictransactiondb_close};
};

}  // namespace

std::unique_ptr<Bank> create_rocksdb_bank(const Site& site, Account accounts) {
  return std::make_unique<RocksdbBank>(site, accounts);
}

}  // namespace bench
