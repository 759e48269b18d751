#include "engine/file/gate.hpp"

#include <shmtree/error.hpp>

#include <string>
#include <thread>

#include "engine/handle/attachment.hpp"

namespace shmtree::detail {
namespace {

template <class Passed>
void wait_at_gate(const Attachment& index, std::optional<std::chrono::milliseconds> limit,
                  Passed passed) {
  const Clock::time_point start = Clock::now();
  while (!passed()) {
    const auto waited = std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start);
    if (limit && waited >= *limit) {
      throw Error(ErrorCode::timeout,
                  "timed out after " + std::to_string(limit->count()) + " ms waiting for process " +
                      std::to_string(index.superblock().file.gatekeeper.get()) +
                      ", which is opening or closing " + index.title() +
                      "; it is alive and may be stopped: continue it or kill it");
    }
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
}

}  // namespace

RaisedSign hold_gate(Attachment& index, std::optional<std::chrono::milliseconds> limit) {
  wait_at_gate(index, limit, [&] { return index.signs.try_raise(gate_sign); });
  return {index.signs, gate_sign};
}

void await_open_gate(const Attachment& index, std::chrono::milliseconds limit) {
  wait_at_gate(index, limit, [&] { return !index.signs.is_raised(gate_sign); });
}

}  // namespace shmtree::detail
