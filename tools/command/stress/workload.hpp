// What the workers of a stress run do. Keys and values follow from numbers, so any read can check
// itself.
#pragma once

#include <shmtree/shmtree.hpp>

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/command/stress/dice.hpp"

namespace shmtree::command {

/// Keys are numbered from 0 in their own order. Except in a bank or a queue, each has one writer,
/// which alone changes it.
struct Workload {
  enum class Kind : std::uint8_t { keys, bank, queue };
  /// In which a writer comes to its keys. `scattered` is by runs of neighbours, and `varied` is
  /// one of the first three in each pass.
  enum class Order : std::uint8_t { ascending, descending, scattered, varied, random, hot };
  enum class Tide : std::uint8_t {
    waves,   ///< The writers together put every key, and then erase every key.
    moving,  ///< Each erases its oldest key when it has `backlog`, or finds the index full.
    steady,  ///< One write in `erase_odds` is an erase.
  };

  static constexpr std::uint64_t least_size = 8;  ///< Of a key, and of a value that names itself.
  static constexpr std::uint64_t most_keys = std::uint64_t{1} << 28U;
  static constexpr std::uint64_t family = 16;  ///< So many keys differ only in their last byte.

  Kind kind = Kind::keys;
  std::uint64_t seed = 0;
  std::uint64_t writers = 0;
  std::uint64_t scanners = 0;

  Options options = {};  ///< The index's own, and those of the handles. It does not name the log.
  bool has_log = false;
  bool may_fill = true;
  bool disk_may_fill = false;
  bool restarts = false;

  std::uint64_t keys_per_writer = 0;  ///< A multiple of `stripe`.
  std::uint64_t stripe = 1;           ///< So many keys in a row have the same writer.
  std::uint64_t min_key_size = least_size;
  std::uint64_t max_key_size = 0;
  Order order = Order::varied;
  Tide tide = Tide::waves;
  std::uint64_t backlog = 0;
  std::uint64_t erase_odds = 0;

  std::uint64_t min_value_size = least_size;
  std::uint64_t max_value_size = 0;
  /// One value or batch in so many has a size near a boundary instead, up to `largest_boundary`.
  std::uint64_t boundary_odds = 0;
  std::uint64_t largest_boundary = 0;
  std::uint64_t largest_batch = 1;
  std::uint64_t longest_ttl_ms = 0;  ///< With 0, nothing expires.

  std::array<std::uint16_t, 96> weights = {};  ///< Of each of calls().
  std::uint64_t read_odds = 4;                 ///< One of a writer's calls in so many is no write.
  /// The one call that the first reader makes, as a job for backups or monitoring would.
  std::optional<std::uint64_t> chore = std::nullopt;

  void take_settings_of(const Index& index);

  [[nodiscard]] std::uint64_t workers() const { return writers + scanners; }
  [[nodiscard]] std::uint64_t keys() const { return writers * keys_per_writer; }
  [[nodiscard]] bool keys_may_vanish() const { return options.evict || longest_ttl_ms != 0; }
  /// Whether the troubles of the run can make any call fail so.
  [[nodiscard]] bool excuses(const Error& error) const;

  /// The number of a writer's `place`th key.
  [[nodiscard]] std::uint64_t number_of(std::uint64_t writer, std::uint64_t place) const {
    return (place / stripe * writers + writer) * stripe + place % stripe;
  }

  [[nodiscard]] std::string key(std::uint64_t number) const;
  /// Nothing if the bytes are not one of the keys.
  [[nodiscard]] std::optional<std::uint64_t> number_in(std::string_view bytes) const;

  [[nodiscard]] std::string value(std::uint64_t number, std::uint64_t generation,
                                  std::uint64_t size) const;
  /// The same with a size that follows from the two numbers.
  [[nodiscard]] std::string value(std::uint64_t number, std::uint64_t generation) const;
  /// Nothing if the bytes are not one of this key's values, or are too few to tell.
  [[nodiscard]] std::optional<std::uint64_t> generation_in(std::uint64_t number,
                                                           std::string_view bytes) const;
};

/// Whether this only means that there is no room for a view, or no longer.
[[nodiscard]] bool denies_a_view(const Error& error);

}  // namespace shmtree::command
