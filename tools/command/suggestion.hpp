// Guessing what a mistyped word was meant to be.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace shmtree::command {

/// "; did you mean 'PREFIXword'?" for the nearest known word, or nothing if none is near.
[[nodiscard]] std::string suggestion(std::string_view typed,
                                     std::span<const std::string_view> known,
                                     std::string_view prefix);

}  // namespace shmtree::command
