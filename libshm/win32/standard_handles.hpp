// Keeping what a program prints out of a segment.
#pragma once

namespace shm {

/// A standard handle keeps its value when it is closed, or was never inherited, and Windows may
/// give that value to the next file that is opened. This gives it to an object that cannot be read
/// or written, so printing goes on failing. Call it before opening a segment.
void occupy_closed_standard_handles() noexcept;

}  // namespace shm
