// The length of a segment's file.
//
// A view cannot reach past the end of its file, and cannot grow. So a writer first stretches the
// file, sparsely, to the end of the view. A read-only handle cannot stretch: it maps what there is,
// and keeps the file from growing while it is attached.
#pragma once

#include <cstdint>

#include "libshm/win32/native.hpp"

namespace shm {

/// Makes the file at least `end` bytes long, for use now.
void lengthen(const Segment::Native& segment, std::uint64_t end);
/// The same for a view, of which only a part may ever be used.
void stretch(const Segment::Native& segment, std::uint64_t end);
/// Returns how much of the file up to `end` exists. If that is less, it will stay so.
[[nodiscard]] std::uint64_t hold_length(const Segment::Native& segment, std::uint64_t end);

}  // namespace shm
