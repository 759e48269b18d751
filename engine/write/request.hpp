// One write to one key: what a caller asks for, what is to become of the key, and the answer.
#pragma once

#include <shmtree/scan.hpp>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/format/node_layout.hpp"

namespace shmtree::detail {

/// What becomes of one key.
struct Write {
  std::string_view key;
  std::optional<std::string_view> value = std::nullopt;  ///< None erases.
  WallTime expiry = never;
  bool reaps = false;  ///< It erases a key that has expired, and so changes nothing for callers.
};

enum class Verb : std::uint8_t {
  put,
  add,  ///< To a value that is held as decimal text.
  /// Only the time of expiry changes. It does not apply if the value would have to be written out.
  retime,
  erase,
};

enum class Condition : std::uint8_t { always, if_absent, if_present, if_equal };

struct Lifetime {
  WallTime expiry = never;
  bool only_if_new = false;  ///< A key that is present keeps the time that it has.
};

/// Common kinds of request.
enum class Shape : std::uint8_t { any, blind_put, add };

struct Request {
  /// One that makes this write, whatever the key holds.
  static Request to_make(const Write& write) {
    return {.key = write.key,
            .value = write.value.value_or(std::string_view()),
            .lifetime = {write.expiry},
            .verb = write.value ? Verb::put : Verb::erase,
            .answers = false};
  }

  std::string_view key = {};
  std::string_view value = {};
  Lifetime lifetime = {};
  Verb verb = Verb::put;
  Condition condition = Condition::always;
  bool answers = true;  ///< If not, the Outcome is unwanted.
  std::string_view expected = {};
  std::int64_t delta = 0;
  std::string* previous = nullptr;  ///< If given, receives the value that was there.

  [[nodiscard]] bool needs_old_value() const {
    return verb == Verb::add || condition == Condition::if_equal || previous != nullptr;
  }
  /// Whether it makes no difference what the key holds, or whether it is there.
  [[nodiscard]] bool is_blind() const {
    return !answers && verb == Verb::put && condition == Condition::always &&
           !lifetime.only_if_new && previous == nullptr;
  }

  [[nodiscard]] Shape shape() const {
    if (is_blind()) return Shape::blind_put;
    const bool only_adds =
        verb == Verb::add && condition == Condition::always && previous == nullptr;
    return only_adds ? Shape::add : Shape::any;
  }
  /// For one of that shape: the same request, of which the compiler knows more.
  template <Shape known>
  [[nodiscard, gnu::always_inline]] decltype(auto) as() const {
    if constexpr (known == Shape::blind_put) {
      return Request{.key = key, .value = value, .lifetime = {lifetime.expiry}, .answers = false};
    } else if constexpr (known == Shape::add) {
      return Request{.key = key, .lifetime = lifetime, .verb = Verb::add, .delta = delta};
    } else {
      return (*this);
    }
  }
};

struct Outcome {
  bool was_present = false;
  bool applied = false;
  std::int64_t sum = 0;  ///< Of an add.
};

/// What is left of a put of many entries. It is up to date even after an exception.
struct Batch {
  std::span<const EntryView> entries;
  Request like;             ///< Each entry's request, but for the key and the value.
  std::uint64_t added = 0;  ///< New keys so far.

  [[nodiscard]] Request next() const {
    Request request = like;
    request.key = entries.front().key;
    request.value = entries.front().value;
    return request;
  }
  void pass(Outcome outcome, std::size_t count = 1) {
    entries = entries.subspan(count);
    added += outcome.was_present ? 0 : count;
  }
};

}  // namespace shmtree::detail
