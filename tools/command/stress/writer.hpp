// Makes a writer's calls, enters them in its journal, and checks their answers and refusals.
#pragma once

#include <shmtree/shmtree.hpp>

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "tools/command/stress/boundaries.hpp"
#include "tools/command/stress/course.hpp"
#include "tools/command/stress/journal.hpp"

namespace shmtree::command {

class Writer {
 public:
  enum class Shape : std::uint8_t {
    one_key,
    batch,  ///< Atomic for each key, in order.
    transaction,
  };

  Writer(const Ledger& ledger, std::uint64_t slot, Dice& dice);

  /// `call` makes a Write for each key, and calls the index.
  void perform(Shape shape, const std::function<void()>& call);
  /// For a transaction that is run again.
  void start_over();
  /// Sometimes has the last of the next `count` values bring their total to a boundary.
  void expect_values(std::uint64_t count) { request_.values_to_come = count; }
  /// Closing the handle has made its writes durable.
  void note_closed() { journal.promise(logged_up_to_); }

  Journal journal;
  Course course;

 private:
  friend class Write;

  /// What the call in progress has asked for.
  struct Request {
    Shape shape = Shape::one_key;
    std::uint64_t bytes = 0;
    std::uint64_t pages = 0;
    std::uint64_t values_to_come = 0;
    std::uint64_t longest_value = 0;
    bool is_logged = false;  ///< It has surely written, after all else that it has seen.
  };

  [[nodiscard]] std::uint64_t next_value_size(std::uint64_t key_size);
  void count(std::uint64_t key_size, KeyState after);
  void judge_refusal(const Error& error);

  const Ledger& ledger_;
  const Workload& workload_;
  WorkerRecord& record_;
  Dice& dice_;
  Boundaries boundaries_;
  std::uint64_t boundary_seed_ = 0;
  std::uint64_t repeats_ = 0;
  Request request_;
  std::uint64_t logged_up_to_ = 0;
};

/// One key's part in a call: say what it is to become, make the call, and then say what that found.
class Write {
 public:
  Write(Writer& writer, std::uint64_t number);

  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] KeyState old_state() const { return old_.state; }
  /// Empty for a key that has been erased.
  [[nodiscard]] std::string old_value() const;
  /// Whether it is there, unless that is a matter of expiry or eviction.
  [[nodiscard]] std::optional<bool> is_there() const;
  [[nodiscard]] std::chrono::milliseconds some_ttl() const;

  /// Returns the value.
  [[nodiscard]] std::string will_put(std::chrono::milliseconds ttl = forever);
  /// For a key that is surely missing, or surely a counter. Returns what to add.
  [[nodiscard]] std::int64_t will_add(std::chrono::milliseconds ttl_if_new);
  void will_renew(std::chrono::milliseconds ttl);
  void will_erase();

  /// The call has returned, and has found this before it wrote, as far as it tells.
  void done(const std::optional<Sighting>& found = std::nullopt);
  /// The same for a call that writes only if the key is there, or only if it is not.
  void done_if(bool needs_key, bool wrote);

 private:
  void attempt(const KeyVersion& after);
  [[nodiscard]] KeyState next_state() const;
  [[nodiscard]] KeyVersion expiring(KeyState state, std::chrono::milliseconds ttl);

  Writer& writer_;
  std::uint64_t number_;
  std::string key_;
  KeyVersion old_;
  std::int64_t began_at_;
  std::chrono::milliseconds ttl_ = forever;
  JournalEntry* entry_ = nullptr;
};

}  // namespace shmtree::command
