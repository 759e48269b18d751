// Creating an index that may exist already, or may have left a log.
#pragma once

#include <shmtree/shmtree.hpp>

#include "tools/command/arguments.hpp"

namespace shmtree::command {

extern const OptionGroup log_options;

/// index_options(), and those of the log. They point into `arguments`.
[[nodiscard]] Options new_index_options(const Arguments& arguments, Options defaults = {});

[[nodiscard]] bool is_name_taken(const std::string& name);
/// Whether its log takes no writes, but has all that were made: it has come back on a full disk.
[[nodiscard]] bool is_only_unwritable(const Index& index);

/// Warns of the options that come too late. With --log it brings the index back from that log, or
/// gives it that log, and says which.
Index create_if_absent(const Arguments& arguments);

/// For an index that exists. Says nothing if no such option was given.
void warn_of_creation_options(const Arguments& arguments);

}  // namespace shmtree::command
