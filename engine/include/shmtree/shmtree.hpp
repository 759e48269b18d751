// shmtree: an ordered key-value index that processes share.
//
//   auto index = shmtree::Index::open_or_create("orders");
//   index.put("order/17", "shipped");
//   for (auto [key, value] : index.scan({.prefix = "order/"})) { ... }
//
// Keys and values are arbitrary bytes, and keys sort as memcmp does. Failures throw shmtree::Error.
// <shmtree/keys.hpp> encodes numbers and tuples as keys; <shmtree/admin.hpp> looks inside an index.
#pragma once

#include <shmtree/export.h>
#include <shmtree/error.hpp>
#include <shmtree/options.hpp>
#include <shmtree/scan.hpp>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace shmtree {

inline constexpr std::size_t max_value_size = std::size_t{16} << 20U;
inline constexpr std::uint64_t max_row_id = (std::uint64_t{1} << 48U) - 1;

/// What a transaction may read and write in all: keys, values, and 64 bytes more for each write.
inline constexpr std::size_t max_transaction_size = std::size_t{512} << 20U;

/// As a time to live, or as the limit of a wait.
inline constexpr std::chrono::milliseconds forever{INT64_MAX};

/// How long a key is to live after a write of its value: any duration above zero, `forever`, or
/// `keep_ttl`. A write that is given none makes its key last for ever.
struct Ttl {
  template <class Rep, class Period>
  constexpr Ttl(std::chrono::duration<Rep, Period> duration) : time(duration) {}
  explicit constexpr Ttl(std::nullopt_t /*keep*/) {}

  std::optional<std::chrono::milliseconds> time;
};
/// The key keeps the time of expiry that it has. A new key has none.
inline constexpr Ttl keep_ttl{std::nullopt};

/// A key and its value, owned.
struct Entry {
  std::string key;
  std::string value;
  bool operator==(const Entry&) const = default;
};

namespace detail {
class Engine;
}

class Transaction;
class View;

/// A handle on an index. Any number of threads may share it, and it keeps working in a forked
/// child. Destroying it detaches; the index lives until it is removed.
///
/// Every call on one key is linearizable. If the caller dies in a call, that call has happened
/// wholly or not at all, and the other processes carry on by themselves.
class SHMTREE_API Index {
 public:
  // A name with a slash is a file. Any other name is an index in shared memory.

  /// Attaches to an index that exists.
  [[nodiscard]] static Index open(std::string_view name, const Options& options = {});
  /// Makes an index that does not exist, and attaches.
  static Index create(std::string_view name, const Options& options = {});
  /// Of many racing callers one creates the index, and the rest attach.
  static Index open_or_create(std::string_view name, const Options& options = {});

  /// A handle that has been moved from may only be assigned to or destroyed.
  Index(Index&& other) noexcept;
  Index& operator=(Index&& other) noexcept;
  ~Index();
  /// Detaches as the destructor does, but throws if a file or a log could not be left durable.
  /// Afterwards the handle is like one that has been moved from.
  void close();

  // Reading.

  [[nodiscard]] std::optional<std::string> get(std::string_view key) const;
  /// Reuses the memory of `value`, which is left alone if the key is missing.
  [[nodiscard]] bool get(std::string_view key, std::string& value) const;
  /// Returns the value's size, and copies the value only if all of it fits in `buffer`.
  [[nodiscard]] std::optional<std::size_t> get_into(std::string_view key,
                                                    std::span<char> buffer) const;
  [[nodiscard]] bool contains(std::string_view key) const;
  /// Sets values[i] to get(keys[i]), overlapping the cache misses. Each lookup is atomic by itself.
  void get_many(std::span<const std::string_view> keys,
                std::span<std::optional<std::string>> values) const;

  /// The entry with the greatest key that is not above `key`.
  [[nodiscard]] std::optional<Entry> floor(std::string_view key) const;
  /// The entry with the least key that is not below `key`.
  [[nodiscard]] std::optional<Entry> ceiling(std::string_view key) const;

  /// The scan keeps its own copy of the bounds.
  [[nodiscard]] Scan scan(const Range& range = {}, const ScanOptions& options = {}) const;
  /// Counts keys by visiting their leaves. Exact if nobody writes meanwhile.
  [[nodiscard]] std::uint64_t count(const Range& range = {}) const;

  // Writing.

  /// Inserts or replaces. Returns whether the key is new.
  bool put(std::string_view key, std::string_view value);
  bool put(std::string_view key, std::string_view value, Ttl ttl);
  /// Returns whether the key was there. Succeeds in a full index.
  bool erase(std::string_view key);

  /// Puts each entry in turn, much faster where the keys ascend. Atomic per key: every size is
  /// checked first, but after any other error the entries up to some point have been put.
  void put_many(std::span<const EntryView> entries);
  void put_many(std::span<const EntryView> entries, Ttl ttl);
  /// The same, and returns how many of the puts were of a new key.
  std::uint64_t put_many_and_count(std::span<const EntryView> entries);
  std::uint64_t put_many_and_count(std::span<const EntryView> entries, Ttl ttl);
  /// Erases a leaf's worth at a time, and returns how many keys. Atomic per key: after an error
  /// the keys up to some point are gone.
  std::uint64_t erase_range(const Range& range);

  // Writing on a condition. Those that return a bool say whether they wrote.

  bool put_if_absent(std::string_view key, std::string_view value);
  bool put_if_absent(std::string_view key, std::string_view value, Ttl ttl);
  /// Only if the key is present.
  bool replace(std::string_view key, std::string_view value);
  bool replace(std::string_view key, std::string_view value, Ttl ttl);
  bool compare_and_swap(std::string_view key, std::string_view expected, std::string_view desired);
  bool compare_and_swap(std::string_view key, std::string_view expected, std::string_view desired,
                        Ttl ttl);
  bool erase_if_equal(std::string_view key, std::string_view expected);
  /// Puts, and returns the value that was there.
  std::optional<std::string> exchange(std::string_view key, std::string_view value);
  std::optional<std::string> exchange(std::string_view key, std::string_view value, Ttl ttl);
  /// Adds to a value held as decimal text, and returns the sum. A missing key counts as 0.
  std::int64_t add(std::string_view key, std::int64_t delta);
  /// Erases and returns the least entry whose key starts with `prefix`.
  std::optional<Entry> pop_first(std::string_view prefix = {});
  /// Erases and returns the greatest entry whose key starts with `prefix`.
  std::optional<Entry> pop_last(std::string_view prefix = {});

  // Expiry. A key whose time to live has passed, by the host's wall clock, is missing for every
  // call. add() keeps a key's time, and every other write of a value takes a Ttl.

  /// put() without its answer.
  void put_with_ttl(std::string_view key, std::string_view value, std::chrono::milliseconds ttl);
  bool put_if_absent_with_ttl(std::string_view key, std::string_view value,
                              std::chrono::milliseconds ttl);
  /// The time counts only if this creates the key: a rate limit.
  std::int64_t add_with_ttl(std::string_view key, std::int64_t delta,
                            std::chrono::milliseconds ttl);
  /// Gives a key a new time to live, and returns whether it is there. Zero or less erases it.
  bool expire(std::string_view key, std::chrono::milliseconds ttl);
  /// What is left of it: `forever` if the key does not expire, and none if it is missing.
  [[nodiscard]] std::optional<std::chrono::milliseconds> ttl(std::string_view key) const;

  // Waiting, which is for the index itself. Each returns false, or none, if `limit` passes first.
  // That is time on the clock, which a stopped writer can prolong by 100 ms at most.

  /// pop_first(), as soon as there is an entry. Each new entry wakes one waiter.
  std::optional<Entry> wait_pop_first(std::string_view prefix, std::chrono::milliseconds limit);
  std::optional<Entry> wait_pop_last(std::string_view prefix, std::chrono::milliseconds limit);
  /// The same without the pop, for a caller that means to take the entry in a transaction.
  [[nodiscard]] bool wait_for_entry(std::string_view prefix, std::chrono::milliseconds limit) const;
  /// Until the key is written, is erased or expires.
  [[nodiscard]] bool wait_for_change(std::string_view key, std::chrono::milliseconds limit) const;
  /// For as long as the key has this value or, given none, is missing. Unlike a get followed by
  /// wait_for_change(), it misses no change between the two.
  [[nodiscard]] bool wait_while(std::string_view key, std::optional<std::string_view> value,
                                std::chrono::milliseconds limit) const;

  // Row-ids: 48-bit numbers stored as 6-byte values.

  bool put_row_id(std::string_view key, std::uint64_t row_id);
  [[nodiscard]] std::optional<std::uint64_t> get_row_id(std::string_view key) const;

  // Several keys at once. These start from the index, not from a transaction or a view.

  /// Calls function(Transaction&) and commits, again and again until there is no conflict, and
  /// returns its result. A result or an exception that comes out is from reads of one instant, but
  /// the runs before it may have read anything, so the function should have no other effect. An
  /// exception commits nothing. Throws ErrorCode::timeout if conflicts outlast Options::timeout.
  template <class Function>
  auto transact(Function&& function) const;
  [[nodiscard]] Transaction begin_transaction() const;
  /// Needs a handle that may write, since writers must be told to keep what they change.
  [[nodiscard]] View view() const;

  // The index as a whole.

  /// Makes an index that has a log, or is in a file, durable as it stands. Once a sync has failed,
  /// in any process, every later one throws, until checkpoint() or accept_unclean() has dealt with
  /// it.
  void sync();
  /// For the index's own file. log_status() shows a failure of its log.
  [[nodiscard]] bool sync_failed() const;
  /// Writes the whole index to its log's directory, while others go on, and removes the older part
  /// of the log. Writers do this by themselves, but for those with Options::manual_checkpoints.
  void checkpoint();
  /// Writes the entries of one instant to a checksummed file, while other processes go on. The
  /// file appears whole or not at all, in place of any old one. Returns the number of entries.
  /// On a view, the instant is the view's.
  std::uint64_t snapshot(const std::filesystem::path& file) const;  // NOLINT(*-use-nodiscard)

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] std::size_t node_size() const;
  /// 511, or less with nodes under 2 KiB. A key has at least one byte.
  [[nodiscard]] std::size_t max_key_size() const;
  /// Whether the name no longer leads to this index. The handle keeps working either way.
  [[nodiscard]] bool removed() const;

 private:
  friend class detail::Engine;
  explicit Index(std::shared_ptr<detail::Engine> engine);

  void run_until_committed(void (*function)(void*, Transaction&), void* context) const;

  std::shared_ptr<detail::Engine> engine_;
};

/// Reads and writes that take effect together or not at all, as if at one instant. It answers every
/// call on keys that an Index does, and sees its own writes. Until commit() it holds nothing and
/// nobody sees those writes, and destroying it drops them. For one thread at a time.
///
/// Its reads are known to be of one instant only once it has committed, even if it wrote nothing.
class SHMTREE_API Transaction : public Index {
 public:
  /// Unlike Index::put it does not say whether the key is new, so it reads nothing, and can cause
  /// no conflict. Any call that has an answer is a read of what the answer depends on.
  void put(std::string_view key, std::string_view value);
  /// With `keep_ttl` it reads the key's time of expiry.
  void put(std::string_view key, std::string_view value, Ttl ttl);
  /// Throws ErrorCode::conflict if something that it read has changed, and then the transaction is
  /// over. After any other error but not_durable nothing has been written, and it is still open.
  void commit();

 private:
  friend class Index;
  explicit Transaction(Index handle) : Index(std::move(handle)) {}
};

/// The index as it was when this was opened, for as long as it or a Scan of it exists. It answers
/// every read that an Index does, for any number of threads, and holds up no writer. If the index
/// needs its room it expires, and then every read throws ErrorCode::view_expired.
class SHMTREE_API View : public Index {
 private:
  friend class Index;
  explicit View(Index handle) : Index(std::move(handle)) {}
};

template <class Function>
auto Index::transact(Function&& function) const {
  using Result = std::decay_t<std::invoke_result_t<Function&, Transaction&>>;
  const auto run = [this](auto body) {
    using Body = decltype(body);
    run_until_committed([](void* called, Transaction& own) { (*static_cast<Body*>(called))(own); },
                        &body);
  };
  if constexpr (std::is_void_v<Result>) {
    run([&](Transaction& transaction) { function(transaction); });
  } else {
    std::optional<Result> result;
    run([&](Transaction& transaction) { result.emplace(function(transaction)); });
    return std::move(*result);
  }
}

/// Takes away the index's name; its memory goes when the last handle closes. Returns false if there
/// is no such index. Refuses to remove a file that is not an index. Its log stays.
SHMTREE_API bool remove(std::string_view name);
/// Deletes a log whose index has been removed. Returns false if the directory has none.
SHMTREE_API bool remove_log(std::string_view directory);

/// The names of the indexes in shared memory, sorted.
[[nodiscard]] SHMTREE_API std::vector<std::string> list();

enum class IfExists : std::uint8_t { fail, replace };

/// Builds a compact index from a snapshot, as `options` describe it. The index appears whole or
/// not at all. Handles on a replaced index go on with the old one, and report removed(). A
/// replacement keeps the owner and group, and each setting that is 0 in `options`, as in
/// `kept_settings`. It takes over the old one's log, for which that must have no writer.
SHMTREE_API Index restore(std::string_view name, const std::filesystem::path& file,
                          const Options& options = {}, IfExists if_exists = IfExists::fail);

/// What Index::max_key_size() is for an index with nodes of this size.
[[nodiscard]] SHMTREE_API std::size_t max_key_size(unsigned node_bits);

/// Six bytes, most significant first. Throws if row_id is above max_row_id.
[[nodiscard]] SHMTREE_API std::string encode_row_id(std::uint64_t row_id);
/// Throws if the value does not have six bytes.
[[nodiscard]] SHMTREE_API std::uint64_t decode_row_id(std::string_view value);

/// The library's version, such as "1.2.0".
[[nodiscard]] SHMTREE_API const char* version() noexcept;

}  // namespace shmtree
