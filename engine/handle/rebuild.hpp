// Bringing an index back from its log.
#pragma once

#include <shmtree/shmtree.hpp>

#include <optional>
#include <string>
#include <string_view>

#include "engine/attachment/deadline.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {

/// Builds the index, in place of `stale` if that is given, and opens it with `options`. None if the
/// name or the log has passed to another index meanwhile.
std::optional<Index> rebuild(std::string_view name, const Options& options,
                             const std::string& directory, const shm::Segment* stale,
                             Deadline& deadline);

}  // namespace shmtree::detail
