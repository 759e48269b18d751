// Holding one of the tree's latches for as long as a test likes, through the engine's own guards.
#pragma once

#include <shmtree/admin.hpp>

#include <atomic>
#include <cstdint>
#include <functional>

#include "tests/support/processes.hpp"

namespace shmtree::testing {

inline constexpr std::uint64_t first_leaf = 2;

/// Takes the latch as the calling thread, within the handle's timeout, and calls `meanwhile`. The
/// thread must have no other handle on this index in use.
void hold(const Index& index, LatchUse latch, const std::function<void()>& meanwhile);

/// A process that holds a latch from when this is made until it is released or killed.
class Holder {
 public:
  Holder(const Index& index, LatchUse latch);

  [[nodiscard]] Child& process() { return process_; }
  void release();

 private:
  struct Flags {
    std::atomic<bool> held;
    std::atomic<bool> released;
  };

  SharedState<Flags> flags_;
  Child process_;
};

/// Whether some living thread is asleep waiting for this latch.
bool is_awaited(const Index& index, LatchUse latch);

}  // namespace shmtree::testing
