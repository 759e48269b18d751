// Runs real code in a real process, one instruction at a time.
#pragma once

#include <cstdint>
#include <functional>

#include "tests/support/small_index.hpp"

namespace shmtree::testing {

/// In a forked child, runs prepare() at full speed and then work() by single steps. After each
/// instruction that has changed the index, calls visit() with what a death there would leave.
/// Returns the number of instructions.
std::uint64_t step_through(const SmallIndex& small, const std::function<void()>& prepare,
                           const std::function<void()>& work,
                           const std::function<void(const Image&)>& visit);

}  // namespace shmtree::testing
