// The options of `load` that say how to read its input.
#pragma once

#include <string>

#include "tools/command/arguments.hpp"
#include "tools/formats/read_options.hpp"

namespace shmtree::command {

extern const OptionGroup input_options;

/// Refuses an option that means nothing for this file's format.
[[nodiscard]] formats::ReadOptions read_options(const Arguments& arguments,
                                                const std::string& path);

}  // namespace shmtree::command
