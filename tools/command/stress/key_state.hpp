// The model of one key, and which answers agree with it.
#pragma once

#include <shmtree/scan.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/command/stress/workload.hpp"

namespace shmtree::command {

inline constexpr std::int64_t never = INT64_MAX;

struct KeyState {
  static constexpr std::uint64_t most_renewals = 31;

  std::uint64_t generation : 32 = 0;
  std::uint64_t renewals : 5 = 0;  ///< New deadlines for the same value.
  std::uint64_t present : 1 = 0;
  std::uint64_t is_counter : 1 = 0;  ///< Then its value is its generation, in decimal.
  std::uint64_t size : 25 = 0;

  bool operator==(const KeyState&) const = default;
};

/// A state, and the bounds on its deadline.
struct KeyVersion {
  KeyState state = {};
  std::int64_t earliest = never;
  std::int64_t latest = never;
};

/// As much as a call has told of a key.
struct Sighting {
  bool present = false;
  std::optional<std::string_view> value = std::nullopt;
  std::optional<std::int64_t> deadline = std::nullopt;

  static Sighting of(const std::optional<std::string>& value) { return {value.has_value(), value}; }
  /// Of the entry that the scan has reached.
  static Sighting of(Scan& scan);
};

/// When, by the wall clock, that call can have looked.
struct Period {
  std::int64_t began_at;
  std::int64_t ended_at;
};

/// What is known of a key over the time of a call.
struct KeyHistory {
  std::uint64_t number = 0;
  KeyVersion first;  ///< Its bounds count only if the key has stood still.
  KeyState last;

  [[nodiscard]] bool stood_still() const { return first.state == last; }
  /// What is wrong with the sighting, or nothing.
  [[nodiscard]] std::string fault_in(const Workload& workload, const Sighting& seen,
                                     Period period) const;
};

[[nodiscard]] std::string value_in(const Workload& workload, std::uint64_t number, KeyState state);
[[nodiscard]] std::string describe(KeyState state);

}  // namespace shmtree::command
