// A sign is a pair of byte locks. Windows cannot ask about a lock without trying to take it, and a
// look at the claim itself would make a try_raise() at the same moment fail for no reason.
#include "libshm/life_signs.hpp"

#include <array>
#include <atomic>
#include <optional>
#include <vector>

#include "libshm/win32/byte_locks.hpp"
#include "libshm/win32/views.hpp"

namespace shm {

struct LifeSigns::Native {
  const Segment::Native& segment;
  std::vector<bool> raised;
  std::array<std::optional<LockByte>, group_count> memberships = {};
  SRWLOCK mutex = SRWLOCK_INIT;
};

LifeSigns::LifeSigns(const Segment& segment, std::uint32_t count)
    : native_(std::make_unique<Native>(Native{segment.native(), std::vector<bool>(count)})) {}

LifeSigns::~LifeSigns() {
  for (std::uint32_t sign = 0; sign < native_->raised.size(); ++sign) lower(sign);
  for (std::uint32_t group = 0; group < group_count; ++group) leave(group);
}

bool LifeSigns::try_raise(std::uint32_t sign) {
  const Segment::Native& segment = native_->segment;
  segment.require_writable("write to");
  const SlimGuard guard(native_->mutex);
  if (native_->raised.at(sign) || !try_lock(segment, claim_byte(sign))) return false;
  try {
    lock(segment, display_byte(sign));
  } catch (...) {
    unlock(segment, claim_byte(sign));
    throw;
  }
  native_->raised[sign] = true;
  return true;
}

void LifeSigns::lower(std::uint32_t sign) noexcept {
  const SlimGuard guard(native_->mutex);
  if (sign >= native_->raised.size() || !native_->raised[sign]) return;
  unlock(native_->segment, display_byte(sign));
  unlock(native_->segment, claim_byte(sign));
  native_->raised[sign] = false;
}

bool LifeSigns::is_raised(std::uint32_t sign) const {
  return is_locked(native_->segment, display_byte(sign));
}

void LifeSigns::join(std::uint32_t group, Heirs /*heirs*/) {
  static std::atomic<std::uint16_t> serial = 0;
  const SlimGuard guard(native_->mutex);
  std::optional<LockByte>& membership = native_->memberships.at(group);
  while (!membership) {
    const LockByte byte =
        member_byte(group, std::uint64_t{::GetCurrentProcessId()} << 16U | ++serial);
    if (try_lock(native_->segment, byte)) {
      membership = byte;
    } else {
      ::Sleep(1);  // As a rule, someone is looking at the group.
    }
  }
}

void LifeSigns::leave(std::uint32_t group) noexcept {
  const SlimGuard guard(native_->mutex);
  if (const auto byte = std::exchange(native_->memberships[group], std::nullopt)) {
    // Whoever finds that it is the last writer syncs for those that have left.
    if (native_->segment.access == Access::read_write) release_pages(native_->segment);
    unlock(native_->segment, *byte);
  }
}

bool LifeSigns::has_members(std::uint32_t group) const {
  return is_locked(native_->segment, member_byte(group, 0), group_range_size);
}

}  // namespace shm
