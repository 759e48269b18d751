// Plays a Scenario, on an index and in a folder of its own.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tools/command/figures.hpp"
#include "tools/command/stress/scenario.hpp"

namespace shmtree::command {

/// For a scenario, in the folder for temporary files. `name` must be unused.
[[nodiscard]] Places places_for(const Scenario& scenario, const std::string& name);

/// Removes what it has made, unless it throws Violation. Where no small disk can be mounted, the
/// usual one serves.
std::vector<Figure> run_random_trial(const Scenario& scenario, const Places& places,
                                     const Launch& launch,
                                     const std::function<bool()>& is_interrupted);

}  // namespace shmtree::command
