// The strict check: it accounts for every page of an index that nobody is changing.
#pragma once

#include <shmtree/admin.hpp>

#include <functional>
#include <optional>

#include "engine/calls/index_engine.hpp"

namespace shmtree::detail {

/// Safe on any bytes. Returns nothing as soon as undisturbed() says that a writer has come.
std::optional<CheckReport> check_strictly(IndexEngine& engine,
                                          const std::function<bool()>& undisturbed);

/// So that a ruined index does not give a report as large as itself.
inline constexpr std::size_t most_damage_reported = 100;

}  // namespace shmtree::detail
