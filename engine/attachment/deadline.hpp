// How long one call goes on waiting. All the waits of a public call share one Deadline, so together
// they last no longer than the handle's timeout. An embedder may end them sooner.
#pragma once

#include <shmtree/admin.hpp>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <string>

#include "engine/attachment/attachment.hpp"

namespace shmtree::detail {

class Deadline {
 public:
  using Duration = Clock::duration;

  explicit Deadline(const Attachment& index) : left_(index.longest_wait) {}
  /// For a wait that has a limit of its own, which runs on the clock whether or not it sleeps.
  explicit Deadline(std::chrono::milliseconds limit);
  /// For a look at the index in such a wait. It passes soon after `limit`, if not before.
  Deadline(const Attachment& index, const Deadline& limit)
      : left_(index.longest_wait), end_(limit.end_of_looks()) {}

  /// For the rest of a call that could not be repeated, since it has written.
  void outlast_interrupts() {
    interruptible_ = false;
    end_ = no_end;
  }

  /// For work that a call does in passing, which waits for at most `limit` of the call's time.
  template <class Work>
  void within(Duration limit, Work work) {
    const Duration kept_back = std::max(left_ - limit, Duration::zero());
    struct Restore {
      Duration& left;
      Duration kept_back;
      ~Restore() { left += kept_back; }
    } const restore{left_ -= kept_back, kept_back};
    work();
  }

  [[nodiscard]] Duration left() const {
    return end_ == no_end ? left_ : std::min(left_, end_ - Clock::now());
  }
  /// Whether it belongs to a wait that has a limit.
  [[nodiscard]] bool has_end() const { return end_ != no_end; }
  [[nodiscard]] bool passed() const { return left() <= Duration::zero(); }
  /// For a wait's limit: whether it has ended the looks at the index too.
  [[nodiscard]] bool has_ended_looks() const { return Clock::now() >= end_of_looks(); }
  /// Whether it has passed early, at an embedder's wish.
  [[nodiscard]] bool given_up() const { return given_up_; }

  // Each of these sleeps for at most `limit`, and not at all once the deadline has passed. It may
  // return early.

  void sleep_on(const std::atomic<std::uint32_t>& word, std::uint32_t expected, Duration limit);
  void sleep_for(Duration limit);

  /// Counts time that has gone on a sleep, or on a lost race.
  void spend(Duration time, bool signalled = false);

  /// Throws a timeout that names the holder, if the deadline has passed.
  void check(const Attachment& index, LatchUse wanted, Owner holder) const;

 private:
  static constexpr Clock::time_point no_end = Clock::time_point::max();

  /// Even a last look outlasts a holder that is running.
  [[nodiscard]] Clock::time_point end_of_looks() const {
    return end_ == no_end ? no_end : end_ + std::chrono::milliseconds(100);
  }
  template <class Sleep>
  void sleep(Duration limit, Sleep sleep_at_most);

  Duration left_;
  Clock::time_point end_ = no_end;
  bool interruptible_ = true;
  bool given_up_ = false;
};

/// "timed out after N ms waiting for " and then `what`. Without a timeout, "gave up waiting for".
[[noreturn]] void throw_timeout(const Attachment& index, const std::string& what);
/// The same for something that a thread holds.
[[noreturn]] void throw_timeout(const Attachment& index, const std::string& what, Owner holder);

}  // namespace shmtree::detail
