#include <shmtree/admin.hpp>

#include "tools/command/attach.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Status run_upgrade(const Arguments& arguments) {
  Index index = attach(arguments, Access::write);
  upgrade(index);
  index.close();
  return Status::done;
}

}  // namespace

Command upgrade_command() {
  return {
      .name = "upgrade",
      .operands = "NAME",
      .summary = "Take an index of release 1.0.0 to the format that has views",
      .details =
          "It goes from format 1 to format 2 in place, and release 1.0.0 cannot use it afterwards. "
          "It fails while a process of that release is attached, and does nothing to an index of "
          "format 2. The first commit, view or snapshot upgrades an index too; dump never does.",
      .example = "shmtree upgrade orders",
      .groups = {&attachment_options},
      .run = run_upgrade,
  };
}

}  // namespace shmtree::command
