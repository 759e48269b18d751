// Filling a draft with all that a log has, at the maximum size that was chosen if that can be done.
#pragma once

#include <shmtree/shmtree.hpp>

#include <string>
#include <string_view>

#include "engine/log/format.hpp"
#include "engine/log/replay.hpp"

namespace shmtree::detail {

struct Refilled {
  Index draft;
  Replayed replayed;
};

/// The draft has the geometry and format in `settings`, and the log's pages, and evicts nothing.
/// Only if the entries cannot be packed into that maximum size does it get a larger one, which they
/// fill: room to spare would be used, and the index would grow with every restart.
Refilled refill(std::string_view name, Options options, const LogSettings& settings,
                const std::string& directory, const shm::Segment* model);

}  // namespace shmtree::detail
