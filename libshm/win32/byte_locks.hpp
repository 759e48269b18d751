// Locks on single bytes of a segment's file, which Windows releases when their process dies.
//
// A locked byte cannot be read or written, so all of them lie far past the end. An exclusive lock
// conflicts with every other, even through the same handle. A shared one does not see exclusive
// locks that were taken through the same handle.
#pragma once

#include <cstdint>

#include "libshm/win32/native.hpp"

namespace shm {

enum class LockByte : std::uint64_t {};

inline constexpr std::uint64_t first_lock_offset = std::uint64_t{1} << 62U;

/// Exclusive while the file's length is compared and changed.
inline constexpr LockByte length_byte{first_lock_offset - 1};
/// Shared by read-only handles that could map less than they asked for.
inline constexpr LockByte short_view_byte{first_lock_offset - 2};

/// Exclusive while the sign is raised. Nobody locks it just to look.
constexpr LockByte claim_byte(std::uint32_t sign) { return LockByte{first_lock_offset + sign}; }
/// Exclusive while the sign is raised, and shared for a moment by those who look.
constexpr LockByte display_byte(std::uint32_t sign) {
  return LockByte{first_lock_offset + (std::uint64_t{1} << 32U) + sign};
}

/// A group has a range of bytes, of which each member locks one exclusively.
inline constexpr std::uint64_t group_range_size = std::uint64_t{1} << 52U;
constexpr LockByte member_byte(std::uint32_t group, std::uint64_t member) {
  return LockByte{first_lock_offset + (group + 1) * group_range_size + member % group_range_size};
}

/// False if a conflicting lock is held.
[[nodiscard]] bool try_lock(const Segment::Native& segment, LockByte byte);
[[nodiscard]] bool try_lock_shared(const Segment::Native& segment, LockByte byte);
/// Whether any of these bytes is locked exclusively. If not, it shares them for a moment.
[[nodiscard]] bool is_locked(const Segment::Native& segment, LockByte first,
                             std::uint64_t count = 1);
/// Waits. Only for bytes that others hold briefly.
void lock(const Segment::Native& segment, LockByte byte);
void unlock(const Segment::Native& segment, LockByte byte) noexcept;

}  // namespace shm
