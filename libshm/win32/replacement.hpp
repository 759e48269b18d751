// Replacing a file, even one that is open, so that its name always leads to the old or the new.
//
// Windows 10 does that in one step on NTFS. Where it refuses, the new file first becomes the name's
// successor, under a hidden name that follows from the real one. Then the old file goes, and the
// successor takes its place.
//
// 1. A successor is whole and synced, so whoever finds the name missing may put it there.
// 2. A name has one successor at a time, and only its creator takes the old file away.
// 3. A successor that nobody has open, beside a name that exists, was left by a death.
#pragma once

#include <string>

#include "libshm/win32/native.hpp"

namespace shm {

/// Gives a synced draft its name.
void replace_with(Segment::Native& draft);
/// If the name is missing and has a successor, puts that in its place.
void finish_replacement(const std::wstring& path);
/// Finishes or undoes what a dead process began, so that it cannot take effect later.
void settle_replacement(const std::wstring& path);

}  // namespace shm
