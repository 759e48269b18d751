// What the benchmark asks of each store. All are reached through the same virtual calls, and all
// take their keys as byte strings.
#pragma once

#include <shmtree/shmtree.h>

#include <endian.h>

#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "peers/value.hpp"

namespace bench {

inline constexpr std::uint64_t no_limit = std::numeric_limits<std::uint64_t>::max();
/// As a time to live, so that nothing expires during a run and all answers can be checked.
inline constexpr std::int64_t hour_ms = 3'600'000;

using Names = std::vector<std::string>;
using Visitor = std::function<void(std::string_view key, std::string_view value)>;

class Pinned {
 public:
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

/// Accounts are numbered from 0.
using Account = std::uint32_t;
using Balance = std::uint64_t;

struct Transfer {
  Account from;
  Account to;
  std::uint32_t amount;
};

/// One process's attachment to a store. None is used across a fork, which LMDB forbids.
/// No value is empty, so an empty answer means that there is none.
class Session : Pinned {
 public:
  virtual ~Session() = default;

  /// Copies the value into `buffer`.
  virtual std::string_view get(std::string_view /*key*/, std::span<char> /*buffer*/) {
    lacks("get");
  }
  virtual void put(std::string_view key, std::string_view value) = 0;
  virtual bool erase(std::string_view /*key*/) { lacks("erase"); }
  /// Shows `check` up to `limit` entries from `from` upward, and returns it.
  virtual ScanCheck scan(std::string_view /*from*/, std::uint64_t /*limit*/, ScanCheck /*check*/) {
    lacks("scan");
  }
  /// Fills in each buffer and value_size.
  virtual void get_many(std::span<shmtree_lookup> lookups);
  /// Fills an empty store in the fastest way that it has.
  virtual void load_sorted(std::span<const shmtree_entry> entries);
  /// Publishes any writes that have been held back.
  virtual void commit() {}

  /// Reads both balances and writes both, in one transaction, until it commits. Returns the number
  /// of attempts that a conflict undid.
  virtual unsigned transfer(const Transfer& /*transfer*/) { lacks("transactions"); }

  /// Adds 1 to a number held as text, and returns the sum. A time to live other than 0 counts only
  /// if this creates the key.
  virtual std::int64_t increment(std::string_view /*key*/, std::int64_t /*ttl_ms*/) {
    lacks("counters");
  }
  virtual void put_with_ttl(std::string_view /*key*/, std::string_view /*value*/,
                            std::int64_t /*ttl_ms*/) {
    lacks("expiry");
  }

  /// Only one session pushes to a queue.
  virtual void push(std::string_view /*queue*/, std::string_view /*job*/) { lacks("queues"); }
  virtual std::string_view pop(std::string_view /*queue*/, std::span<char> /*buffer*/,
                               int /*seconds_to_wait*/) {
    lacks("queues");
  }

  // Never timed.

  virtual void visit_all(const Visitor& visit) = 0;
  virtual void open_accounts(Account accounts, Balance balance);
  /// In the order of the accounts.
  virtual std::vector<Balance> balances();
  virtual bool expires(std::string_view /*key*/) { lacks("expiry"); }
  /// The bytes of the nodes that hold the entries. Free nodes are not counted.
  virtual std::uint64_t bytes_in_use() { lacks("count of its bytes"); }
  /// Undoes whatever earlier runs did that would slow the next. It is the last call of the only
  /// session.
  virtual void refresh() {}

 private:
  [[noreturn]] static void lacks(const char* feature);
};

inline std::string_view as_text(const void* bytes, std::size_t size) {
  return {static_cast<const char*>(bytes), size};
}

inline std::string_view copy_into(std::span<char> buffer, std::string_view value) {
  expect(value.size() <= buffer.size(), "a value is longer than any that was put");
  return {buffer.data(), value.copy(buffer.data(), value.size())};
}

/// Its bytes are the account's number, the most significant first.
inline std::uint64_t key_of(Account account) { return htobe64(account); }

struct Setup {
  std::uint64_t max_bytes = 0;  ///< 0 for the peer's default.
  bool evicts = false;          ///< At max_bytes, it drops the keys used least lately.
  bool on_disk = false;         ///< Its directory is on a real disk, and not in memory.
  bool durable = false;         ///< A write is on the disk when its call returns.

  // A Database fills these in.
  std::string directory = {};   ///< Empty, and this store's alone.
  std::string index_name = {};  ///< An unused name in shared memory.
};

/// Attaches to a store, and owns whatever of it lies outside the Setup's directory and name.
using Attach = std::function<std::unique_ptr<Session>()>;

enum class Sharing : std::uint8_t {
  full,
  none,  ///< It lives in the memory of one process.
  gets,  ///< The same, but it is there only for its gets, which forked processes can make too.
};

inline constexpr std::uint64_t few_calls = 20'000;

struct Peer {
  std::string name;
  std::string description;
  std::function<Attach(const Setup&)> create;  ///< Makes an empty store.
  Sharing sharing = Sharing::full;
  bool ordered = true;
  bool is_slow = false;  ///< It would take most of the time, so it gets only few_calls in a run.
};

const std::vector<Peer>& all_peers();

/// The row of a table that has this name. Throws if there is none.
const auto& named(const auto& table, std::string_view name) {
  for (const auto& row : table) {
    if (row.name == name) return row;
  }
  throw std::invalid_argument("there is no " + std::string(name));
}

class Library;
/// With `logged`, it has a log even if the Setup is not durable.
Attach create_shmtree(const Library& library, const Setup& setup, shmtree_options options,
                      bool logged);
Attach create_lmdb(const Setup& setup, unsigned operations_per_transaction);
Attach create_sqlite(const Setup& setup);
Attach create_redis(const Setup& setup);
Attach create_absl_tree(const Setup& setup);
Attach create_absl_hash(const Setup& setup);

}  // namespace bench
