#include "tools/command/arguments.hpp"
#include "tools/command/help_text.hpp"
#include "tools/command/output.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Status run_help(const Arguments& arguments) {
  const auto topics = arguments.operands();
  print(topics.empty() ? overview_help() : command_help(find_command(topics.front())));
  return Status::done;
}

}  // namespace

Command help_command() {
  return {
      .name = "help",
      .operands = "[SUBCOMMAND]",
      .summary = "Print this list, or a subcommand's options",
      .example = "shmtree help load",
      .run = run_help,
  };
}

}  // namespace shmtree::command
