#include "engine/attachment/deadline.hpp"

#include <algorithm>

#include "libshm/embedder.hpp"
#include "libshm/point.hpp"
#include "libshm/sleep.hpp"

namespace shmtree::detail {

using std::to_string;

Deadline::Deadline(std::chrono::milliseconds limit)
    : left_(std::clamp<std::chrono::milliseconds>(limit, {}, std::chrono::years(100))),
      end_(shm::hooked() ? no_end : Clock::now() + left_) {}

template <class Sleep>
void Deadline::sleep(Duration limit, Sleep sleep_at_most) {
  // An embedder's reason to give up need not wake this thread.
  constexpr Duration between_questions = std::chrono::milliseconds(100);
  const Duration most = left();
  if (most <= Duration::zero()) return;
  Duration time = std::min(limit, most);
  if (shm::hooked()) return spend(time);
  if (shm::embedder.gives_up != nullptr) time = std::min(time, between_questions);
  const Clock::time_point start = Clock::now();
  const bool signalled = sleep_at_most(std::chrono::ceil<std::chrono::microseconds>(time));
  spend(Clock::now() - start, signalled);
}

void Deadline::sleep_on(const std::atomic<std::uint32_t>& word, std::uint32_t expected,
                        Duration limit) {
  sleep(limit, [&](std::chrono::microseconds time) { return shm::sleep_on(word, expected, time); });
}

void Deadline::sleep_for(Duration limit) {
  shm::point("wait");
  sleep(limit, shm::sleep_for);
}

void Deadline::spend(Duration time, bool signalled) {
  left_ -= time;
  if (passed() || !interruptible_ || shm::embedder.gives_up == nullptr) return;
  given_up_ = shm::embedder.gives_up(signalled);
  if (given_up_) left_ = Duration::zero();
}

void Deadline::check(const Attachment& index, LatchUse wanted, Owner holder) const {
  if (!passed()) return;
  throw_timeout(index, shmtree::to_string(wanted.mode) + (" on page " + to_string(wanted.page)),
                holder);
}

void throw_timeout(const Attachment& index, const std::string& what) {
  const auto limit = index.options.timeout;
  const std::string ending =
      limit ? "timed out after " + to_string(limit->count()) + " ms" : "gave up";
  throw Error(ErrorCode::timeout, ending + " waiting for " + what);
}

void throw_timeout(const Attachment& index, const std::string& what, Owner holder) {
  const ThreadRecord& record = index.record(holder);
  throw_timeout(index, what + " of " + index.title() + ", which is held by process " +
                           to_string(record.process_id.get()) + " (thread " +
                           to_string(record.thread_id.get()) + ", record " +
                           to_string(Attachment::sign_of(holder)) +
                           "); it is alive and may be stopped: continue it or kill it");
}

}  // namespace shmtree::detail
