#include "engine/attachment/deadline.hpp"

#include <string>

namespace shmtree::detail {

void Deadline::check(const Attachment& index, LatchUse wanted, Owner holder) {
  using std::to_string;
  start();
  in_a_row_ = 0;
  if (!limit_ ||
      std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - since_) < *limit_) {
    return;
  }
  const ThreadRecord& record = index.record(holder);
  throw Error(ErrorCode::timeout, "timed out after " + to_string(limit_->count()) +
                                      " ms waiting for " + shmtree::to_string(wanted.mode) +
                                      " on page " + to_string(wanted.page) + " of " +
                                      index.title() + ", which is held by process " +
                                      to_string(record.process_id.get()) + " (thread " +
                                      to_string(record.thread_id.get()) + ", record " +
                                      to_string(Attachment::sign_of(holder)) +
                                      "); it is alive and may be stopped: continue it or kill it");
}

}  // namespace shmtree::detail
