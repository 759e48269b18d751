// The index that `load` loads into.
#pragma once

#include <shmtree/shmtree.hpp>

#include <optional>

#include "tools/command/arguments.hpp"

namespace shmtree::command {

[[nodiscard]] bool target_is_missing(const Arguments& arguments);

/// Creates it if need be, except for --delete. Nothing in a dry run for an index that a real run
/// would create.
[[nodiscard]] std::optional<Index> open_target(const Arguments& arguments);

}  // namespace shmtree::command
