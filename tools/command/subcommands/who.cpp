#include "tools/command/attach.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/json.hpp"
#include "tools/command/output.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Status run_who(const Arguments& arguments) {
  const Activity now = activity(attach(arguments, Access::look));
  print(arguments.has("json") ? to_json(now) : participant_table(now));
  return Status::done;
}

}  // namespace

Command who_command() {
  return {
      .name = "who",
      .operands = "NAME",
      .summary = "List the attached threads, and the latches that they hold or await",
      .details =
          "A stopped process is alive. A dead one is listed until another has cleared up "
          "after it. A PID is the one that the process sees in its own namespace. Read-only "
          "handles leave no trace, so they are not listed.",
      .example = "shmtree who orders",
      .options = {json_option},
      .groups = {&attachment_options},
      .run = run_who,
  };
}

}  // namespace shmtree::command
