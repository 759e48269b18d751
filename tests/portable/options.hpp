#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>

namespace shmtree::testing {

inline constexpr Options modest = {.max_size = std::uint64_t{256} << 20U};

}  // namespace shmtree::testing
