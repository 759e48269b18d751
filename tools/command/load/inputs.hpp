// The files that `load` is to read.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tools/command/arguments.hpp"
#include "tools/command/input_file.hpp"
#include "tools/formats/read_options.hpp"

namespace shmtree::command {

struct Input {
  std::string path;
  formats::ReadOptions options;
  /// Set if it had to be looked into beforehand, since a pipe cannot be read twice.
  std::optional<InputFile> opened = std::nullopt;
};

struct Inputs {
  std::vector<Input> files;
  std::optional<std::uint64_t> total_bytes = 0;
};

/// Call it before anything is created or loaded, so that a mistyped name or option, or a forgotten
/// NAME, changes nothing.
[[nodiscard]] Inputs examine_inputs(const Arguments& arguments);

}  // namespace shmtree::command
