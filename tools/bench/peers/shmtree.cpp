// This checkout or the last release, through the C API.
#include <array>
#include <utility>

#include "peers/library.hpp"
#include "peers/peer.hpp"

namespace bench {
namespace {

class ShmtreeSession final : public Session {
 public:
  ShmtreeSession(const Library& api, Library::Handle handle)
      : api_(api), handle_(std::move(handle)), index_(handle_.get()) {}

  std::string_view get(std::string_view key, std::span<char> buffer) override {
    std::size_t size = 0;
    const int status =
        api_.get(index_, key.data(), key.size(), buffer.data(), buffer.size(), &size);
    return {buffer.data(), api_.found(status) ? size : 0};
  }
  void put(std::string_view key, std::string_view value) override {
    api_.require(api_.put(index_, key.data(), key.size(), value.data(), value.size()));
  }
  bool erase(std::string_view key) override {
    return api_.found(api_.erase(index_, key.data(), key.size()));
  }
  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    api_.walk(index_, from, [&](std::string_view key, std::string_view value) {
      check(key, value);
      return check.entries < limit;
    });
    return check;
  }
  void get_many(std::span<shmtree_lookup> lookups) override {
    api_.require(api_.get_many(index_, lookups.data(), lookups.size()));
  }
  void load_sorted(std::span<const shmtree_entry> entries) override {
    api_.require(api_.put_many(index_, entries.data(), entries.size()));
  }

  unsigned transfer(const Transfer& transfer) override {
    Attempts attempts = {api_, transfer};
    api_.require(api_.transact(index_, attempt_transfer, &attempts));
    return attempts.count - 1;
  }

  std::int64_t increment(std::string_view key, std::int64_t ttl_ms) override {
    std::int64_t sum = 0;
    api_.require(ttl_ms == 0 ? api_.add(index_, key.data(), key.size(), 1, &sum)
                             : api_.add_with_ttl(index_, key.data(), key.size(), 1, ttl_ms, &sum));
    return sum;
  }
  void put_with_ttl(std::string_view key, std::string_view value, std::int64_t ttl_ms) override {
    api_.require(
        api_.put_with_ttl(index_, key.data(), key.size(), value.data(), value.size(), ttl_ms));
  }

  /// A job's key is the name of its queue and a serial number.
  void push(std::string_view queue, std::string_view job) override {
    std::array<char, 64> key;
    const std::size_t size = queue.copy(key.data(), key.size() - sizeof pushed_);
    put({key.data(), size + bytes_of(htobe64(pushed_++)).copy(&key[size], sizeof pushed_)}, job);
  }
  std::string_view pop(std::string_view queue, std::span<char> buffer, int seconds) override {
    shmtree_entry* entry = nullptr;
    const int status = seconds == 0 ? api_.pop_first(index_, queue.data(), queue.size(), &entry)
                                    : api_.wait_pop_first(index_, queue.data(), queue.size(),
                                                          std::int64_t{1000} * seconds, &entry);
    if (!api_.found(status)) return {};
    const std::unique_ptr<shmtree_entry, decltype(api_.entry_free)> owned(entry, api_.entry_free);
    return copy_into(buffer, as_text(entry->value, entry->value_size));
  }

  void visit_all(const Visitor& visit) override {
    std::exception_ptr failure;  // None may pass through the C API.
    api_.walk(index_, {}, [&](std::string_view key, std::string_view value) {
      try {
        visit(key, value);
      } catch (const std::exception&) {
        failure = std::current_exception();
      }
      return !failure;
    });
    if (failure) std::rethrow_exception(failure);
  }
  bool expires(std::string_view key) override {
    std::int64_t left_ms = 0;
    return api_.found(api_.ttl(index_, key.data(), key.size(), &left_ms)) &&
           left_ms != SHMTREE_FOREVER;
  }
  std::uint64_t bytes_in_use() override {
    shmtree_statistics statistics{};
    api_.require(api_.stat(index_, &statistics, sizeof statistics));
    return statistics.nodes_used * statistics.node_size;
  }

 private:
  struct Attempts {
    const Library& api;
    Transfer transfer;
    unsigned count = 0;
  };

  static int attempt_transfer(void* context, shmtree_index* transaction) {
    auto& [api, transfer, count] = *static_cast<Attempts*>(context);
    ++count;
    constexpr std::size_t size = sizeof(std::uint64_t);
    const std::uint64_t from = key_of(transfer.from);
    const std::uint64_t to = key_of(transfer.to);
    Balance debited = 0;
    Balance credited = 0;
    int status = api.get(transaction, &from, size, &debited, size, nullptr);
    if (status == SHMTREE_OK) status = api.get(transaction, &to, size, &credited, size, nullptr);
    debited -= transfer.amount;
    credited += transfer.amount;
    if (status == SHMTREE_OK) status = api.put(transaction, &from, size, &debited, size);
    if (status == SHMTREE_OK) status = api.put(transaction, &to, size, &credited, size);
    return status;
  }

  const Library& api_;
  Library::Handle handle_;
  shmtree_index* index_;
  std::uint64_t pushed_ = 0;
};

}  // namespace

Attach create_shmtree(const Library& library, const Setup& setup, shmtree_options options,
                      bool logged) {
  const std::string log = setup.directory + "/log";
  shmtree_options creation = options;
  creation.flags |= SHMTREE_CREATE | SHMTREE_EXCLUSIVE | (setup.evicts ? SHMTREE_EVICT : 0);
  creation.max_size = setup.max_bytes;
  if (logged || setup.durable) {
    creation.log = log.c_str();
    creation.durability = setup.durable ? SHMTREE_DURABILITY_WRITE : SHMTREE_DURABILITY_SYNC;
  }
  std::ignore = library.attach(setup.index_name, &creation);
  return [&library, name = setup.index_name, options] {
    return std::make_unique<ShmtreeSession>(library, library.attach(name, &options));
  };
}

}  // namespace bench
