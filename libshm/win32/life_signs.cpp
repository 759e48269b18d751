// A sign is a pair of byte locks. Windows cannot ask about a lock without trying to take it, and a
// look at the claim itself would make a try_raise() at the same moment fail for no reason.
#include "libshm/life_signs.hpp"

#include <vector>

#include "libshm/win32/byte_locks.hpp"

namespace shm {

struct LifeSigns::Native {
  const Segment::Native& segment;
  std::vector<bool> raised;
  SRWLOCK raised_lock = SRWLOCK_INIT;
};

LifeSigns::LifeSigns(const Segment& segment, std::uint32_t count)
    : native_(std::make_unique<Native>(Native{segment.native(), std::vector<bool>(count)})) {}

LifeSigns::~LifeSigns() {
  for (std::uint32_t sign = 0; sign < native_->raised.size(); ++sign) lower(sign);
}

bool LifeSigns::try_raise(std::uint32_t sign) {
  const Segment::Native& segment = native_->segment;
  segment.require_writable("write to");
  const SlimGuard guard(native_->raised_lock);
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
  const SlimGuard guard(native_->raised_lock);
  if (sign >= native_->raised.size() || !native_->raised[sign]) return;
  unlock(native_->segment, display_byte(sign));
  unlock(native_->segment, claim_byte(sign));
  native_->raised[sign] = false;
}

bool LifeSigns::is_raised(std::uint32_t sign) const {
  if (!try_lock_shared(native_->segment, display_byte(sign))) return true;
  unlock_shared(native_->segment, display_byte(sign));
  return false;
}

}  // namespace shm
