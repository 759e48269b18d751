// A sign is an open-file-description lock on one byte, far past the end of the segment. A group
// is a shared lock on one.
//
// Such a lock lasts until the last reference to its description goes, and a mapping or a forked
// child's descriptor is a reference. So each LifeSigns locks through a description of its own that
// is never mapped, and a forked child swaps it for a new one before fork() returns.
#include "libshm/life_signs.hpp"

#include <fcntl.h>

#include <algorithm>
#include <mutex>
#include <vector>

#include "libshm/posix/errors.hpp"
#include "libshm/posix/fork.hpp"
#include "libshm/posix/native.hpp"

namespace shm {
namespace {

constexpr off_t first_sign_offset = off_t{1} << 62U;
constexpr off_t to_the_end = 0;

off_t sign_byte(std::uint32_t sign) { return first_sign_offset + sign; }
off_t group_byte(std::uint32_t group) { return first_sign_offset - 1 - group; }

struct flock byte_range(short type, off_t start, off_t size = 1) {
  struct flock range = {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  range.l_start = start;
  range.l_len = size;
  return range;
}

bool set_lock(const Descriptor& file, struct flock range) {
  return despite_signals([&] { return ::fcntl(file.number(), F_OFD_SETLK, &range); }) == 0;
}

/// The segment's own description holds no lock, so through it the caller's locks show too.
bool is_locked(const Segment::Native& segment, off_t byte) {
  struct flock range = byte_range(F_WRLCK, byte);
  const auto ask = [&] { return ::fcntl(segment.descriptor.number(), F_OFD_GETLK, &range); };
  if (despite_signals(ask) != 0) fail("examine the locks of", segment.name);
  return range.l_type != F_UNLCK;
}

/// Empty, with errno set, on failure. Allocates nothing, so a forked child may call it.
Descriptor open_description(const Segment::Native& segment) noexcept {
  if (!segment.descriptor.leads_to(segment.identity)) {
    errno = EBADF;
    return {};
  }
  const int flags = segment.access == Access::read_only ? O_RDONLY : O_RDWR;
  Descriptor file = segment.descriptor.reopen(flags);
  if (file || errno != ENOENT) return file;

  // Without /proc there is only the name, which may have passed to another file.
  const std::string& path = segment.draft_path.empty() ? segment.path : segment.draft_path;
  file = Descriptor::open(path.c_str(), flags);
  if (!file || file.leads_to(segment.identity)) return file;
  errno = ENOENT;
  return {};
}

struct Holder {
  const Segment::Native& segment;
  /// Locks on one description never conflict, so this keeps the object's own threads apart.
  std::vector<bool> raised;
  Descriptor description = {};
  Holder* next = nullptr;
};

// The mutex guards the list and everything in it. Descriptions are opened and closed under it, and
// fork() takes it, so a child knows of every one that it inherits.
constinit std::mutex holders_mutex;
Holder* first_holder = nullptr;

void ensure_description(Holder& holder) {
  if (holder.description) return;
  holder.description = open_description(holder.segment);
  if (!holder.description) fail("reopen, for a sign of life,", holder.segment.name);
}

void start_afresh(Holder& holder) noexcept {
  std::fill(holder.raised.begin(), holder.raised.end(), false);
  if (!holder.description) return;
  // A daemon may have closed every descriptor, and the number may be someone else's by now.
  if (!holder.description.leads_to(holder.segment.identity)) holder.description.abandon();
  holder.description = {};
  // Now, while the child has its parent's privileges. If this fails, try_raise() reports it.
  holder.description = open_description(holder.segment);
}

}  // namespace

struct LifeSigns::Native : Holder {};

void freeze_life_signs() noexcept { holders_mutex.lock(); }
void thaw_life_signs_in_parent() noexcept { holders_mutex.unlock(); }

void thaw_life_signs_in_child() noexcept {
  for (Holder* holder = first_holder; holder != nullptr; holder = holder->next) {
    start_afresh(*holder);
  }
  holders_mutex.unlock();
}

LifeSigns::LifeSigns(const Segment& segment, std::uint32_t count)
    : native_(std::make_unique<Native>(Native{{segment.native(), std::vector<bool>(count)}})) {
  watch_for_forks();
  const std::lock_guard guard(holders_mutex);
  ensure_description(*native_);
  native_->next = std::exchange(first_holder, native_.get());
}

LifeSigns::~LifeSigns() {
  const std::lock_guard guard(holders_mutex);
  Holder** link = &first_holder;
  while (*link != native_.get()) link = &(*link)->next;
  *link = native_->next;
  // Closing is not enough while a child that has just been started still shares the description.
  if (native_->description) set_lock(native_->description, byte_range(F_UNLCK, 0, to_the_end));
  native_->description = {};
}

bool LifeSigns::try_raise(std::uint32_t sign) {
  if (native_->segment.access == Access::read_only) fail("write to", native_->segment.name, EACCES);
  const std::lock_guard guard(holders_mutex);
  if (native_->raised.at(sign)) return false;
  ensure_description(*native_);
  if (!set_lock(native_->description, byte_range(F_WRLCK, sign_byte(sign)))) {
    if (errno == EAGAIN || errno == EACCES) return false;
    fail("lock", native_->segment.name);
  }
  native_->raised[sign] = true;
  return true;
}

void LifeSigns::lower(std::uint32_t sign) noexcept {
  const std::lock_guard guard(holders_mutex);
  if (sign >= native_->raised.size() || !native_->raised[sign]) return;
  set_lock(native_->description, byte_range(F_UNLCK, sign_byte(sign)));
  native_->raised[sign] = false;
}

bool LifeSigns::is_raised(std::uint32_t sign) const {
  return is_locked(native_->segment, sign_byte(sign));
}

void LifeSigns::join(std::uint32_t group) {
  const std::lock_guard guard(holders_mutex);
  ensure_description(*native_);
  if (!set_lock(native_->description, byte_range(F_RDLCK, group_byte(group)))) {
    fail("lock", native_->segment.name);
  }
}

void LifeSigns::leave(std::uint32_t group) noexcept {
  const std::lock_guard guard(holders_mutex);
  if (native_->description) set_lock(native_->description, byte_range(F_UNLCK, group_byte(group)));
}

bool LifeSigns::has_members(std::uint32_t group) const {
  return is_locked(native_->segment, group_byte(group));
}

}  // namespace shm
