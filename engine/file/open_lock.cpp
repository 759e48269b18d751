#include "engine/file/open_lock.hpp"

#include <shmtree/error.hpp>

#include <string>
#include <thread>

#include "engine/attachment/attachment.hpp"

namespace shmtree::detail {
namespace {

template <class Passed>
void wait_for_open_lock(const Attachment& index, std::optional<std::chrono::milliseconds> limit,
                        Passed passed) {
  const Clock::time_point start = Clock::now();
  while (!passed()) {
    const auto waited = std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start);
    if (limit && waited >= *limit) {
      throw Error(ErrorCode::timeout,
                  "timed out after " + std::to_string(limit->count()) + " ms waiting for process " +
                      std::to_string(index.superblock().file.lock_holder.get()) +
                      ", which is opening or closing " + index.title() +
                      "; it is alive and may be stopped: continue it or kill it");
    }
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
}

}  // namespace

RaisedSign take_open_lock(Attachment& index, std::optional<std::chrono::milliseconds> limit) {
  wait_for_open_lock(index, limit, [&] { return index.signs.try_raise(open_lock_sign); });
  return {index.signs, open_lock_sign};
}

void await_open_lock(const Attachment& index, std::chrono::milliseconds limit) {
  wait_for_open_lock(index, limit, [&] { return !index.signs.is_raised(open_lock_sign); });
}

}  // namespace shmtree::detail
