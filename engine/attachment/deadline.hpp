// How long one call goes on waiting.
#pragma once

#include <shmtree/admin.hpp>

#include <chrono>
#include <optional>

#include "engine/attachment/attachment.hpp"

namespace shmtree::detail {

/// The time limit of one call, which runs from its first sleep.
class Deadline {
 public:
  explicit Deadline(std::optional<std::chrono::milliseconds> limit) : limit_(limit) {}

  void start() {
    steps_ = 0;
    if (limit_ && since_ == Clock::time_point()) since_ = Clock::now();
  }
  /// Throws a timeout that names the holder, if the time is up.
  void check(const Attachment& index, LatchUse wanted, Owner holder);
  /// False once one record has been recovered for one page so often that it cannot be the cure.
  bool allows_recovering(Owner holder, Page page) {
    constexpr std::uint16_t most_in_a_row = 20;
    const std::uint64_t recovered = number(page) << 16U | Attachment::sign_of(holder);
    in_a_row_ = recovered == last_recovered_ ? in_a_row_ + 1 : 1;
    last_recovered_ = recovered;
    return in_a_row_ < most_in_a_row;
  }
  /// False once tasks have taken far more steps without a sleep than any sound tree asks for.
  bool allows_step() {
    constexpr std::uint32_t most_steps = 1'000'000;
    return ++steps_ < most_steps;
  }

 private:
  std::optional<std::chrono::milliseconds> limit_;
  Clock::time_point since_;
  std::uint64_t last_recovered_ = 0;
  std::uint16_t in_a_row_ = 0;
  std::uint32_t steps_ = 0;
};

}  // namespace shmtree::detail
