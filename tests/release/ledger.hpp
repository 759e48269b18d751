// The writes of a peer that churns. Each follows from a seed, a writer and a step, so one shared
// count of acknowledged steps says exactly what a writer's keys must hold.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace release {

inline constexpr unsigned writer_count = 4;

struct Write {
  std::string key;
  std::optional<std::string> value;  ///< None: an erase.
};

/// The writers' keys interleave, so they share leaves. Each fills its keys and empties them by
/// turns.
[[nodiscard]] Write write_at(std::uint64_t seed, unsigned writer, std::uint64_t step);
void apply(const Write& write, shmtree::Index& index);

/// Whether some write gave this key this value.
[[nodiscard]] bool is_genuine(std::uint64_t seed, std::string_view key, std::string_view value);

/// The first of a writer's keys that is wrong, if any. The step after those acknowledged may have
/// happened or not.
[[nodiscard]] std::optional<std::string> audit(const shmtree::Index& index, std::uint64_t seed,
                                               unsigned writer, std::uint64_t acknowledged);

}  // namespace release
