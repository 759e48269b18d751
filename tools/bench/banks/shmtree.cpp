#include <shmtree/shmtree.h>

#include <stdexcept>

#include "banks/bank.hpp"

namespace bench {
namespace {

using Handle = std::unique_ptr<shmtree_index, decltype(&shmtree_close)>;

void require(int status) {
  if (SHMTREE_IS_ERROR(status)) throw std::runtime_error(shmtree_last_error());
  if (status != SHMTREE_OK) {
    throw WrongAnswer(std::string("a call answered ") + shmtree_status_name(status));
  }
}

Handle open_index(const std::string& name, std::uint32_t flags = 0) {
  shmtree_options options = SHMTREE_OPTIONS_INIT;
  options.flags = flags;
  shmtree_index* index = nullptr;
  require(shmtree_open(name.c_str(), &options, &index));
  return {index, shmtree_close};
}

int get(shmtree_index* index, const AccountKey& key, Balance& balance) {
  return shmtree_get(index, key.data(), key.size(), &balance, sizeof balance, nullptr);
}

int put(shmtree_index* index, const AccountKey& key, Balance balance) {
  return shmtree_put(index, key.data(), key.size(), &balance, sizeof balance);
}

struct Attempts {
  Transfer transfer;
  unsigned count = 0;
};

int attempt_transfer(void* context, shmtree_index* transaction) {
  auto& [transfer, count] = *static_cast<Attempts*>(context);
  ++count;
  const AccountKey from(transfer.from);
  const AccountKey to(transfer.to);
  Balance from_balance = 0;
  Balance to_balance = 0;
  int status = get(transaction, from, from_balance);
  if (status == SHMTREE_OK) status = get(transaction, to, to_balance);
  if (status == SHMTREE_OK) status = put(transaction, from, from_balance - transfer.amount);
  if (status == SHMTREE_OK) status = put(transaction, to, to_balance + transfer.amount);
  return status;
}

int collect_balance(void* balances, const void* /*key*/, std::size_t /*key_size*/,
                    const void* value, std::size_t value_size) {
  const Balance balance = value_from({static_cast<const char*>(value), value_size});
  static_cast<std::vector<Balance>*>(balances)->push_back(balance);
  return 0;
}

class ShmtreeBankSession final : public BankSession {
 public:
  explicit ShmtreeBankSession(const std::string& name) : index_(open_index(name)) {}

  unsigned transfer(const Transfer& transfer) override {
    Attempts attempts = {transfer};
    require(shmtree_transact(index_.get(), attempt_transfer, &attempts));
    return attempts.count - 1;
  }

  std::vector<Balance> balances() override {
    std::vector<Balance> balances;
    require(shmtree_scan(index_.get(), nullptr, 0, collect_balance, &balances));
    return balances;
  }

 private:
  Handle index_;
};

class ShmtreeBank final : public Bank {
 public:
  ShmtreeBank(const Site& site, Account accounts) : name_(site.index_name) {
    const Handle index = open_index(name_, SHMTREE_CREATE | SHMTREE_EXCLUSIVE);
    for (Account account = 0; account < accounts; ++account) {
      require(put(index.get(), AccountKey(account), opening_balance));
    }
  }
  // If this fails, the Scratch tries again at the end, and can report it.
  ~ShmtreeBank() override { shmtree_remove(name_.c_str()); }

  std::unique_ptr<BankSession> attach() override {
    return std::make_unique<ShmtreeBankSession>(name_);
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Bank> create_shmtree_bank(const Site& site, Account accounts) {
  return std::make_unique<ShmtreeBank>(site, accounts);
}

}  // namespace bench
