// Calls as data, so that the same one can be made on an index and on a model of it.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/expect.hpp"

namespace shmtree::testing {

enum class Verb : std::uint8_t {
  get,
  get_into,
  ttl,
  floor,
  ceiling,
  get_many,
  scan,
  reverse_scan,
  snapshot,
  count,
  wait_while,
  put,  // From here on they write.
  put_if_absent,
  replace,
  compare_and_swap,
  exchange,
  add,
  expire,
  erase,
  erase_if_equal,
  pop_first,
  pop_last,
  put_many,
  erase_range,
  wait_pop_first,
  tick,         ///< Sets a model's clock to `time`. The index's is for the caller to set.
  transaction,  // These two are made of other calls, and write only if one of those does.
  view,
};

struct Operation {
  /// As a time: the key keeps the one that it has.
  static constexpr std::int64_t kept = -1;

  Verb verb = Verb::get;
  std::string key = {};    ///< Also a pop's prefix, and the start of a range.
  std::string value = {};  ///< Also what to add.
  std::string other = {};  ///< The value expected, or the end of a range.
  std::vector<Entry> entries = {};
  std::vector<Operation> calls = {};  ///< Those of a transaction or a view.
  /// When the value is to expire, by the wall clock. It may have passed.
  std::int64_t time = forever.count();
};

struct Answer {
  bool yes = false;
  std::vector<Entry> entries = {};
  std::vector<Answer> answers = {};  ///< One for each call of a transaction or a view.
  bool operator==(const Answer&) const = default;
};

Operation transaction_of(std::vector<Operation> calls);

bool may_write(const Operation& operation);
/// Whether it may store a value, and so need room.
bool may_put(const Operation& operation);

Answer perform(Index& index, const Operation& operation);
/// Makes the calls of a transaction or a view on its handle, and does not commit.
Answer perform_calls(Index& handle, const Operation& operation);

/// What an index should do, on a std::map whose changes can be taken back.
class Model {
 public:
  explicit Model(EntryMap entries) : entries_(std::move(entries)) {}

  Answer perform(const Operation& operation);
  [[nodiscard]] const EntryMap& entries() const { return entries_; }
  /// A copy, without the means to take changes back.
  [[nodiscard]] Model as_it_is() const;
  [[nodiscard]] std::size_t changes() const { return undo_.size(); }
  void undo_to(std::size_t changes);
  /// The same for equal entries, however they came about.
  [[nodiscard]] std::uint64_t fingerprint() const { return fingerprint_; }

 private:
  using Value = std::optional<std::string>;

  struct Undo {
    std::string key;
    Value value;
    std::int64_t expiry;
    std::int64_t now;
  };

  Answer perform_at_one_instant(const Operation& operation);
  [[nodiscard]] Answer read(const Operation& operation) const;
  Answer write(const Operation& operation);
  Answer add(const Operation& operation);
  Answer pop(const Operation& operation);
  [[nodiscard]] Value find(const std::string& key) const;
  [[nodiscard]] std::int64_t expiry_of(const std::string& key) const;
  /// `expiry` may be Operation::kept.
  bool set_if(bool condition, const std::string& key, Value value,
              std::int64_t expiry = forever.count());
  Undo swap_in(const std::string& key, Value value, std::int64_t expiry);

  EntryMap entries_;
  std::map<std::string, std::int64_t> expiries_;
  std::int64_t now_ = 0;
  std::vector<Undo> undo_;
  std::uint64_t fingerprint_ = 0;
};

/// For people, with long runs of one byte cut short.
std::string describe(const Operation& operation);
std::string describe(const Answer& answer);

}  // namespace shmtree::testing
