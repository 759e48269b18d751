// One operation on keys, whether it came from the command line or from a line of a batch.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tools/command/arguments.hpp"
#include "tools/command/attach.hpp"
#include "tools/command/notation.hpp"

namespace shmtree::command {

extern const OptionGroup range_options;
extern const OptionGroup ttl_options;
inline constexpr Option value_file_option = {
    "value-file", "FILE",
    "take the value's exact bytes from a file, or with - from standard input"};

/// The options of range_options, as bytes.
struct Bounds {
  std::string from;
  std::optional<std::string> to;
  std::string prefix;

  [[nodiscard]] Range range() const { return {.from = from, .to = to, .prefix = prefix}; }
};

[[nodiscard]] Bounds bounds_of(const Arguments& arguments, const Notation& notation);
/// What ttl_options say, or else `forever`.
[[nodiscard]] Ttl ttl_of(const Arguments& arguments);

struct Request {
  Index& index;
  const Arguments& arguments;
  Notation notation;
  bool in_batch = false;
  Transaction* transaction = nullptr;  ///< Set if `index` is one.

  /// The operand after NAME.
  [[nodiscard]] std::string key() const;
  /// All the operands after NAME.
  [[nodiscard]] std::vector<std::string> keys() const;
  /// The operand after KEY, or what --value-file holds.
  [[nodiscard]] std::string value() const;
  [[nodiscard]] Bounds bounds() const { return bounds_of(arguments, notation); }

  using Steps = std::function<Answer(Index&)>;
  /// In the batch's transaction, or else in one of their own.
  [[nodiscard]] Answer atomically(const Steps& steps) const;
  /// For a write whose answer is the only copy of what it took. If the write is made but its log
  /// then fails, the error has the answer.
  [[nodiscard]] Answer taking(const Steps& steps) const;
};

class Answer {
 public:
  explicit Answer(bool yes = true) : yes_(yes) {}
  /// These are "no" if there is nothing.
  static Answer value(std::optional<std::string> value);
  static Answer entry(std::optional<Entry> entry);
  static Answer number(std::string digits, bool yes = true);

  void add_key(std::string key) { fields_.push_back({Kind::key, std::move(key)}); }
  void add_value(std::string value) { fields_.push_back({Kind::value, std::move(value)}); }

  /// Says how to give back what was taken, should nobody be left to read of it.
  void on_failure_to_print(std::function<void()> give_back) { give_back_ = std::move(give_back); }
  /// Prints `text`, which stands for this answer, and a newline.
  void deliver(std::string_view text) const;

  [[nodiscard]] bool yes() const { return yes_; }
  /// Its fields as harmless text, with a tab before each, or `between_entries` before a later key.
  [[nodiscard]] std::string fields(const Notation& notation,
                                   std::string_view between_entries) const;
  /// Null unless the whole answer is one value.
  [[nodiscard]] const std::string* lone_value() const;

 private:
  enum class Kind : std::uint8_t { key, value, number };
  struct Field {
    Kind kind;
    std::string bytes;
  };

  bool yes_;
  [[nodiscard]] std::string fields_in(const Notation& notation,
                                      std::string_view between_entries) const;

  std::vector<Field> fields_;
  std::function<void()> give_back_;
};

/// Attaches, asks the command and prints its answer.
[[nodiscard]] Status answer_once(const Command& command, const Arguments& arguments);

}  // namespace shmtree::command
