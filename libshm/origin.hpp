// Which file this is, and in which run of its host. A file stores its Origin while it is being
// written, so that whoever opens it later can tell a restart or a copy from the death of a process.
#pragma once

#include <cstdint>
#include <initializer_list>

namespace shm {

/// A process may be unable to see some of these facts. Those are 0, and prove nothing either way.
struct Origin {
  /// Never 0. What release 1.0.0 stores and compares, so how it is made must not change. It also
  /// changes for reasons other than a restart or a copy.
  std::uint64_t digest = 0;

  std::uint64_t boot_id = 0;
  std::int64_t wall_time_ms = 0;
  std::int64_t uptime_ms = 0;

  std::uint64_t device = 0;       ///< 0 too where the number is made up at each mount.
  std::uint64_t file_system = 0;  ///< Only where there is no device.
  std::uint64_t file = 0;
  std::uint64_t birth = 0;  ///< Tells a file from an earlier one that had its number.
};

/// Whether `then` was taken of the same file as `now`, with no restart of the host between them.
[[nodiscard]] constexpr bool is_same_origin(const Origin& then, const Origin& now) {
  const auto agree = [&](std::uint64_t Origin::*fact) {
    return then.*fact == 0 || now.*fact == 0 || then.*fact == now.*fact;
  };
  // Without an id of the run, both clocks must put the earlier moment within the present run.
  const std::int64_t elapsed_ms = now.wall_time_ms - then.wall_time_ms;
  const bool same_run =
      then.boot_id != 0 && now.boot_id != 0
          ? then.boot_id == now.boot_id
          : then.uptime_ms <= now.uptime_ms && elapsed_ms >= 0 && elapsed_ms <= now.uptime_ms;
  return same_run && agree(&Origin::device) && agree(&Origin::file_system) &&
         agree(&Origin::file) && agree(&Origin::birth);
}

/// Never 0.
[[nodiscard]] constexpr std::uint64_t digest_of(std::initializer_list<std::uint64_t> facts) {
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  std::uint64_t folded = 0;
  for (const std::uint64_t fact : facts) {
    folded = (folded ^ fact) * golden_ratio;
    folded ^= folded >> 32U;
  }
  return folded == 0 ? 1 : folded;
}

}  // namespace shm
