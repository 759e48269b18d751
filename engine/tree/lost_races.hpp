// Counts the races that one read loses to writers.
#pragma once

#include <string>

#include "engine/attachment/deadline.hpp"

namespace shmtree::detail {

/// A read-only handle cannot make writers wait, so for it losing is a way of waiting, and the time
/// counts against its deadline.
class LostRaces {
 public:
  LostRaces(const Attachment& index, Deadline& deadline) : index_(index), deadline_(deadline) {}

  /// Returns how many there have been.
  unsigned add(Page page) {
    constexpr unsigned by_chance = 64;
    if (++count_ < by_chance || !index_.options.read_only) return count_;
    const Clock::time_point now = Clock::now();
    if (count_ > by_chance) deadline_.spend(now - last_);
    last_ = now;
    if (!deadline_.passed()) return count_;
    throw_timeout(index_, "the writers of " + index_.title() + " to leave page " +
                              std::to_string(number(page)) +
                              " alone; a handle that may write would have made them wait");
  }

 private:
  const Attachment& index_;
  Deadline& deadline_;
  unsigned count_ = 0;
  Clock::time_point last_;
};

}  // namespace shmtree::detail
