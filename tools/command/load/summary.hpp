// What `load` says that it did.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tools/command/arguments.hpp"
#include "tools/command/load/inputs.hpp"
#include "tools/command/load/tally.hpp"

namespace shmtree::command {

/// Such as "loaded 3 rows" + when + "; 1 new and 2 replaced".
[[nodiscard]] std::string summary(const Arguments& arguments, const Tally& tally,
                                  std::uint64_t skipped, std::string_view when);

/// The same, except that an atomic load has done all or nothing.
[[nodiscard]] std::string summary_after_failure(const Arguments& arguments, const Tally& tally,
                                                std::uint64_t skipped, std::string_view when);

/// For a load into an empty index, where only the input's own rows can have been replaced.
void warn_of_repeated_keys(const Inputs& inputs, const Tally& tally);

}  // namespace shmtree::command
