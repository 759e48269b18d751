// The bound on parked work. Behind one stopped process, a handle with a timeout could otherwise
// leave a record parked with every write.
#pragma once

#include <exception>

#include "engine/tree/worker.hpp"

namespace shmtree::detail {

inline constexpr unsigned max_parked_records = 8;

/// Ends a write before it has changed anything. The caller sweeps, and then tries again.
struct Backlog : std::exception {};

[[gnu::noinline]] inline void refuse_if_backlogged(const Attachment& index) {
  unsigned parked = 0;
  index.for_each_record([&](Owner /*owner*/, const ThreadRecord& record) {
    parked += record.state.get() == RecordState::parked ? 1 : 0;
  });
  if (parked >= max_parked_records) throw Backlog();
}

/// Call it before a change that will leave work to be done afterwards.
template <class Store>
void before_leaving_work(const Worker<Store>& worker) {
  if (worker.index.sweeps.pending() && !worker.has_swept &&
      (worker.index.options.timeout || worker.deadline.has_end())) {
    refuse_if_backlogged(worker.index);
  }
}

}  // namespace shmtree::detail
