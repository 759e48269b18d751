// A sign is an open-file-description lock on one byte, far past the end of the segment. A group
// is a shared lock on one.
//
// Such a lock lasts until the last reference to its description goes, and a mapping or a forked
// child's descriptor is a reference. So each LifeSigns locks through a description of its own, and
// a forked child swaps it for a new one before fork() returns. The description is also mapped, so
// that the signs stay up if the program closes the descriptor.
#include "libshm/life_signs.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>
#include <bitset>
#include <mutex>
#include <utility>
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

bool set_lock(int number, struct flock range) {
  return uninterrupted([&] { return ::fcntl(number, F_OFD_SETLK, &range); }) == 0;
}

/// The segment's own description holds no lock, so through it the caller's locks show too.
bool is_locked(const Segment::Native& segment, off_t byte) {
  struct flock range = byte_range(F_WRLCK, byte);
  const int number = segment.number();
  if (uninterrupted([&] { return ::fcntl(number, F_OFD_GETLK, &range); }) != 0) {
    fail("examine the locks of", segment.name);
  }
  return range.l_type != F_UNLCK;
}

using Groups = std::bitset<LifeSigns::group_count>;

/// A new description that is in these groups. Empty, with errno set, on failure.
Descriptor open_description(const Segment::Native& segment, Groups groups) noexcept {
  Descriptor file = segment.open_again();
  for (std::uint32_t group = 0; file && group < groups.size(); ++group) {
    if (groups[group] && !set_lock(file.number(), byte_range(F_RDLCK, group_byte(group))))
      return {};
  }
  return file;
}

struct Unmap {
  void operator()(void* address) const noexcept { ::munmap(address, 1); }
};
/// A mapping that is only there to keep a description open.
using Anchor = std::unique_ptr<void, Unmap>;

enum class Sign : std::uint8_t {
  down,
  up,
  /// Up through a description whose descriptor the program has closed. Such signs cannot be lowered
  /// one by one: they fall together, when none of them is wanted any more.
  stranded,
};

/// One LifeSigns.
class Holder {
 public:
  Holder(const Segment::Native& of, std::uint32_t count) : segment(of), signs_(count) {
    anchors_.reserve(2);  // So that a forked child allocates nothing.
  }

  /// The descriptor to lock through, opened anew if the program has closed it. -1 on failure.
  int try_number() noexcept {
    if (const int number = description_.number(); number >= 0) return number;
    std::ranges::replace(signs_, Sign::up, Sign::stranded);
    description_ = open_description(segment, joined_);
    if (description_) take_up_description();
    return description_.number();
  }
  int number() {
    const int number = try_number();
    if (number < 0) fail("reopen, for a sign of life,", segment.name);
    return number;
  }

  bool try_raise(std::uint32_t sign) {
    if (signs_.at(sign) != Sign::down) return false;
    if (!set_lock(number(), byte_range(F_WRLCK, sign_byte(sign)))) {
      if (errno == EAGAIN || errno == EACCES) return false;
      fail("lock", segment.name);
    }
    signs_[sign] = Sign::up;
    return true;
  }

  void lower(std::uint32_t sign) noexcept {
    if (sign >= signs_.size() || signs_[sign] == Sign::down) return;
    set_lock(try_number(), byte_range(F_UNLCK, sign_byte(sign)));
    signs_[sign] = Sign::down;
    drop_unwanted_anchors();
  }

  void join(std::uint32_t group, LifeSigns::Heirs heirs) {
    if (!set_lock(number(), byte_range(F_RDLCK, group_byte(group)))) fail("lock", segment.name);
    joined_.set(group);
    inherited_.set(group, heirs == LifeSigns::Heirs::forked_children);
  }

  void leave(std::uint32_t group) noexcept {
    joined_.reset(group);
    inherited_.reset(group);
    set_lock(try_number(), byte_range(F_UNLCK, group_byte(group)));
  }

  /// Closing is not enough while a child that has just been started still shares the description.
  void unlock_all() noexcept {
    set_lock(description_.number(), byte_range(F_UNLCK, 0, to_the_end));
  }

  void before_fork() noexcept {
    if (inherited_.any()) bridge_ = open_description(segment, inherited_);
  }
  void after_fork_in_parent() noexcept { bridge_ = {}; }
  void after_fork_in_child() noexcept {
    std::ranges::fill(signs_, Sign::down);
    joined_ = inherited_;
    description_ = {};
    anchors_.clear();
    try_number();  // Now, while the child has its parent's privileges. number() reports a failure.
    bridge_ = {};
  }

  const Segment::Native& segment;
  Holder* next = nullptr;

 private:
  void take_up_description() noexcept {
    description_.mark();
    const int number = description_.number();
    // On a file system that maps another file in this one's place, an anchor holds nothing.
    for (std::uint32_t sign = 0; sign < signs_.size(); ++sign) {
      if (signs_[sign] == Sign::stranded &&
          set_lock(number, byte_range(F_WRLCK, sign_byte(sign)))) {
        signs_[sign] = Sign::up;
      }
    }
    void* const address = ::mmap(nullptr, 1, PROT_NONE, MAP_PRIVATE, number, 0);
    anchors_.emplace_back(address == MAP_FAILED ? nullptr : address);
    drop_unwanted_anchors();
  }

  void drop_unwanted_anchors() noexcept {
    const std::ptrdiff_t in_use = description_ ? 1 : 0;
    if (std::ssize(anchors_) > in_use && std::ranges::count(signs_, Sign::stranded) == 0) {
      anchors_.erase(anchors_.begin(), anchors_.end() - in_use);
    }
  }

  /// Locks on one description never conflict, so this keeps the object's own threads apart.
  std::vector<Sign> signs_;
  Groups joined_;
  Groups inherited_;
  Descriptor description_;
  std::vector<Anchor> anchors_;  ///< The last is that of `description_`.
  /// Keeps a child in its groups from before the fork until it has a description of its own.
  Descriptor bridge_;
};

// The mutex guards the list and everything in it. Descriptions are opened and closed under it, and
// fork() takes it, so a child knows of every one that it inherits.
constinit std::mutex holders_mutex;
Holder* first_holder = nullptr;

void for_each_holder(void (Holder::*action)() noexcept) {
  for (Holder* holder = first_holder; holder != nullptr; holder = holder->next) (holder->*action)();
}

}  // namespace

struct LifeSigns::Native : Holder {
  using Holder::Holder;
};

void freeze_life_signs() noexcept {
  holders_mutex.lock();
  for_each_holder(&Holder::before_fork);
}

void thaw_life_signs_in_parent() noexcept {
  for_each_holder(&Holder::after_fork_in_parent);
  holders_mutex.unlock();
}

void thaw_life_signs_in_child() noexcept {
  for_each_holder(&Holder::after_fork_in_child);
  holders_mutex.unlock();
}

int unshared_number_of(const Segment::Native& segment) {
  const std::lock_guard guard(holders_mutex);
  for (Holder* holder = first_holder; holder != nullptr; holder = holder->next) {
    const int number = &holder->segment == &segment ? holder->try_number() : -1;
    if (number >= 0) return number;
  }
  return segment.number();
}

LifeSigns::LifeSigns(const Segment& segment, std::uint32_t count)
    : native_(std::make_unique<Native>(segment.native(), count)) {
  watch_for_forks();
  const std::lock_guard guard(holders_mutex);
  native_->number();
  native_->next = std::exchange(first_holder, native_.get());
}

LifeSigns::~LifeSigns() {
  const std::lock_guard guard(holders_mutex);
  Holder** link = &first_holder;
  while (*link != native_.get()) link = &(*link)->next;
  *link = native_->next;
  native_->unlock_all();
  native_.reset();
}

bool LifeSigns::try_raise(std::uint32_t sign) {
  if (native_->segment.access == Access::read_only) fail("write to", native_->segment.name, EACCES);
  const std::lock_guard guard(holders_mutex);
  return native_->try_raise(sign);
}

void LifeSigns::lower(std::uint32_t sign) noexcept {
  const std::lock_guard guard(holders_mutex);
  native_->lower(sign);
}

bool LifeSigns::is_raised(std::uint32_t sign) const {
  return is_locked(native_->segment, sign_byte(sign));
}

void LifeSigns::join(std::uint32_t group, Heirs heirs) {
  const std::lock_guard guard(holders_mutex);
  native_->join(group, heirs);
}

void LifeSigns::leave(std::uint32_t group) noexcept {
  const std::lock_guard guard(holders_mutex);
  native_->leave(group);
}

bool LifeSigns::has_members(std::uint32_t group) const {
  return is_locked(native_->segment, group_byte(group));
}

}  // namespace shm
