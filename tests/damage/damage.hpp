// Whatever bytes a segment has, attaching, searching, scanning and checking it must end, in an
// answer or in a shmtree::Error.
#pragma once

#include <cstdint>
#include <span>

namespace shmtree::testing {

/// The first two bytes choose a segment, most of which have a thread that died in a structure
/// change, a commit or a view. Each five after them change one byte of it. Returns whether any
/// damage was reported.
bool survive_damage(std::span<const std::uint8_t> recipe);

}  // namespace shmtree::testing
