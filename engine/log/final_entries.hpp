// What a log comes to in the end, without the states on the way, which may be far larger: a
// checkpoint has keys of many moments.
#pragma once

#include <cstdint>
#include <string>

#include "engine/log/replay.hpp"

namespace shmtree::detail {

/// Visits the entries that a replay would leave, in the order of their keys. It reads the log
/// several times, so as to need only about a quarter as much memory as that has bytes.
Replayed read_final_entries(const std::string& directory, const Geometry& geometry,
                            const WriteVisitor& visit);

}  // namespace shmtree::detail
