// Pausing a large write where no public call can: after its pieces, and before its change.
#pragma once

#include <shmtree/shmtree.hpp>

#include <array>
#include <string_view>

#include "engine/calls/index_engine.hpp"
#include "engine/log/log.hpp"

namespace shmtree::testing {

/// Does the first half of index.put(key, value), which this thread's next call must be.
inline void send_pieces(const Index& index, std::string_view key, std::string_view value) {
  detail::IndexEngine& engine = detail::IndexEngine::of(index);
  const std::array writes = {detail::Write{key, value}};
  detail::Deadline deadline(engine.index);
  engine.use_log(deadline, [&](const detail::LogCaller& caller) {
    engine.index.log->prepare(caller, detail::LogNotReady(writes));
  });
}

}  // namespace shmtree::testing
