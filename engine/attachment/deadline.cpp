#include "engine/attachment/deadline.hpp"

#include <algorithm>

#include "libshm/point.hpp"
#include "libshm/sleep.hpp"

namespace shmtree::detail {

using std::to_string;

void Deadline::sleep_on(const std::atomic<std::uint32_t>& word, std::uint32_t expected,
                        Duration limit) {
  if (passed()) return;
  const Duration time = std::min(limit, left_);
  if (shm::hooked()) return spend(time);
  const Clock::time_point start = Clock::now();
  shm::sleep_on(word, expected, std::chrono::ceil<std::chrono::microseconds>(time));
  spend(Clock::now() - start);
}

void Deadline::sleep_for(Duration limit) {
  shm::point("wait");
  if (passed()) return;
  const Duration time = std::min(limit, left_);
  if (shm::hooked()) return spend(time);
  const Clock::time_point start = Clock::now();
  shm::sleep_for(std::chrono::ceil<std::chrono::microseconds>(time));
  spend(Clock::now() - start);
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
