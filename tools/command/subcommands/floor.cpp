#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_floor(const Request& request) {
  return Answer::entry(request.index.floor(request.key()));
}

}  // namespace

Command floor_command() {
  return {
      .name = "floor",
      .operands = "NAME KEY",
      .summary = "Print the last entry at or below a key",
      .details = "Prints as scan does, or exits with 1 if every key is above KEY.",
      .example = "shmtree floor prices 2024-06-15",
      .groups = {&notation_options, &attachment_options},
      .answer = answer_floor,
      .access = Access::read,
  };
}

}  // namespace shmtree::command
