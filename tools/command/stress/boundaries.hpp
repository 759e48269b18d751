// The sizes at which the format and the log change course. They are worked out from the docs and
// not taken from the engine, so that the test needs only the public API, and can run on any
// release.
#pragma once

#include <shmtree/options.hpp>

#include <cstdint>
#include <vector>

#include "tools/command/stress/dice.hpp"

namespace shmtree::command {

class Boundaries {
 public:
  static constexpr std::uint64_t entry_header = 6;  ///< In a snapshot and in the log.
  static constexpr std::uint64_t time_size = 8;
  static constexpr std::uint64_t largest_log_entry = 32U << 10U;
  static constexpr std::uint64_t least_between_checkpoints = 4U << 20U;

  Boundaries(const Options& options, bool has_log);

  /// The pages that keys and values may have, beyond those of an empty index. Below 1, no index has
  /// such settings.
  [[nodiscard]] std::int64_t free_pages() const { return free_pages_; }
  /// The most that an entry takes in overflow pages and new leaves.
  [[nodiscard]] std::uint64_t pages_for(std::uint64_t value_size) const {
    return value_size / page_payload_ + 2;
  }

  /// A value's size of up to about `most`, such that the value or its entry ends at or beside a
  /// boundary, a multiple of one, or the sum or difference of two.
  [[nodiscard]] std::uint64_t size_near_one(Dice& dice, std::uint64_t key_size,
                                            std::uint64_t most) const;

 private:
  std::uint64_t page_payload_;
  std::int64_t free_pages_;
  std::vector<std::uint64_t> sizes_;  ///< Ascending.
};

}  // namespace shmtree::command
