#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_ceiling(const Request& request) {
  return Answer::entry(request.index.ceiling(request.key()));
}

}  // namespace

Command ceiling_command() {
  return {
      .name = "ceiling",
      .operands = "NAME KEY",
      .summary = "Print the first entry at or above a key",
      .details = "Prints as scan does, or exits with 1 if every key is below KEY.",
      .example = "shmtree ceiling departures 17:30",
      .groups = {&notation_options, &attachment_options},
      .answer = answer_ceiling,
      .access = Access::read,
  };
}

}  // namespace shmtree::command
