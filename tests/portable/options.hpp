#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>

namespace portable {

inline constexpr shmtree::Options modest = {.max_size = std::uint64_t{256} << 20U};

}  // namespace portable
