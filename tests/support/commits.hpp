// What a thread's record shows of a commit that is under way. Nothing here passes a named point.
#pragma once

#include <optional>

#include "tests/support/small_index.hpp"

namespace shmtree::testing {

/// None if the thread is not committing.
std::optional<detail::TaskKind> stage_of_commit(const detail::ThreadRecord& record);

/// Whether the thread is applying a commit that has made more new leaves than it has split.
bool is_splitting_many_ways(const SmallIndex& small, detail::Owner committer);

}  // namespace shmtree::testing
