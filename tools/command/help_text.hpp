// The text of --help.
#pragma once

#include <string>

#include "tools/command/command.hpp"

namespace shmtree::command {

[[nodiscard]] std::string overview_help();
[[nodiscard]] std::string command_help(const Command& command);

}  // namespace shmtree::command
