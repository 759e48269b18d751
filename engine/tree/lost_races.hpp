// Counts the races that one read loses to writers.
#pragma once

#include <string>

#include "engine/attachment/deadline.hpp"

namespace shmtree::detail {

/// For a reader that cannot lock, and so make writers wait, losing is a way of waiting. The time
/// counts against its deadline.
class LostRaces {
 public:
  LostRaces(const Attachment& index, Deadline& deadline, bool can_lock)
      : index_(index), deadline_(deadline), can_lock_(can_lock) {}

  /// Returns how many there have been.
  unsigned add(Page page) {
    constexpr unsigned by_chance = 64;
    if (++count_ < by_chance || can_lock_) return count_;
    const Clock::time_point now = Clock::now();
    if (count_ > by_chance) deadline_.spend(now - last_);
    last_ = now;
    if (!deadline_.passed()) return count_;
    throw_timeout(index_, "the writers of " + index_.title() + " to leave page " +
                              std::to_string(number(page)) +
                              " alone; read less at once, or allow more time");
  }

 private:
  const Attachment& index_;
  Deadline& deadline_;
  bool can_lock_;
  unsigned count_ = 0;
  Clock::time_point last_;
};

}  // namespace shmtree::detail
