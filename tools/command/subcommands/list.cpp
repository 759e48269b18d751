#include <shmtree/shmtree.hpp>

#include "tools/command/output.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

Status run_list(const Arguments& /*arguments*/) {
  for (const std::string& name : list()) print_line(formats::escaped(name));
  return Status::done;
}

}  // namespace

Command list_command() {
  return {
      .name = "list",
      .operands = "",
      .summary = "Print the names of the indexes in shared memory",
      .example = "for name in $(shmtree list); do shmtree check \"$name\"; done",
      .run = run_list,
  };
}

}  // namespace shmtree::command
