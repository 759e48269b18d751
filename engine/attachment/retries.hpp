// The tries of a loop that other threads can send round again. To lose to them is a way of waiting,
// so past the few losses that chance explains, all the loop's time counts against the deadline.
#pragma once

#include <algorithm>
#include <string>

#include "engine/attachment/deadline.hpp"

namespace shmtree::detail {

class Retries {
 public:
  /// How many losses are free, where a try takes about a microsecond and where it may take long.
  static constexpr unsigned of_short_work = 64;
  static constexpr unsigned of_long_work = 8;

  Retries(const Attachment& index, Deadline& deadline, unsigned free = of_short_work)
      : index_(index), deadline_(deadline), free_(free) {}

  [[nodiscard]] unsigned count() const { return count_; }

  void note_progress() { count_ = 0; }

  /// Counts a loss, and returns whether there is time for another try.
  [[nodiscard]] bool has_time_for_another() {
    if (++count_ < free_) return true;
    const Clock::time_point now = Clock::now();
    if (count_ > free_ && !shm::hooked()) {
      const Clock::duration slept = left_ - deadline_.left();
      deadline_.spend(std::max(now - last_ - slept, Clock::duration::zero()));
    }
    last_ = now;
    left_ = deadline_.left();
    return !deadline_.passed();
  }

  /// The same for a race with the writers of a page, but it throws if there is no time.
  [[gnu::noinline]] void lose_at(Page page) {
    if (has_time_for_another()) return;
    throw_timeout(index_, "the writers of " + index_.title() + " to leave page " +
                              std::to_string(number(page)) +
                              " alone; read less at once, or allow more time");
  }

 private:
  const Attachment& index_;
  Deadline& deadline_;
  unsigned free_;
  unsigned count_ = 0;
  // At the last loss.
  Clock::time_point last_;
  Clock::duration left_{};
};

}  // namespace shmtree::detail
