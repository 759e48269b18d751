// Counting the keys of a range, a leaf at a time.
#pragma once

#include <cstdint>

#include "engine/runtime/engine.hpp"

namespace shmtree::detail {

std::uint64_t count_keys(Engine& engine, const Range& range);

}  // namespace shmtree::detail
