// Creating an index that may exist already, in which case the options for creating it do nothing.
#pragma once

#include <shmtree/shmtree.hpp>

#include "tools/command/arguments.hpp"

namespace shmtree::command {

/// Warns of the options that come too late.
Index create_if_absent(const Arguments& arguments);

/// For an index that exists. Says nothing if no such option was given.
void warn_of_creation_options(const Arguments& arguments);

}  // namespace shmtree::command
