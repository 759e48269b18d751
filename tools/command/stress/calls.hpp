// The calls that a workload on keys chooses among. To add one, add a row to writes() or reads():
// the random workload then draws it with the others.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "tools/command/stress/auditor.hpp"
#include "tools/command/stress/worker.hpp"

namespace shmtree::command {

/// It checks its own answer, and throws Violation. It has one of the two functions.
struct Call {
  std::string_view name;
  Effect effect = Effect::none;
  /// A write of one key, which may also be made in a transaction.
  void (*on_key)(Index&, Write&) = nullptr;
  void (*run)(Worker&) = nullptr;
  std::uint16_t cost = 1;  ///< It is drawn so many times less often, up to 256.
};

/// The first of each effect is a plain one, for a workload that has chosen no other.
[[nodiscard]] std::vector<Call> writes();
/// And the calls on the index as a whole.
[[nodiscard]] std::vector<Call> reads();
[[nodiscard]] std::span<const Call> calls();

/// Calls on one key, in waves.
void choose_keys_workload(Workload& workload);
/// Puts at random, most of which live for some milliseconds.
void choose_cache_workload(Workload& workload);

}  // namespace shmtree::command
