#include "tools/command/attach.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/json.hpp"
#include "tools/command/output.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

/// Nothing for an index that has seen no transaction.
std::string commits_and_conflicts(const Counters& counters) {
  if (counters.commits == 0 && counters.conflicts == 0) return "";
  return '\n' + figure_table({{"commits", counters.commits}, {"conflicts", counters.conflicts}});
}

std::string paragraph(const std::string& line) { return line.empty() ? "" : '\n' + line + '\n'; }

Status run_who(const Arguments& arguments) {
  const Index index = attach(arguments, Access::look);
  const Activity now = activity(index);
  const std::vector<ViewInfo> open = views(index);
  const CheckpointStatus checkpoint = checkpoint_status(index);
  if (arguments.has("json")) {
    print(to_json(now, open, checkpoint));
    if (checkpoint.failure_time) tell(failure_of(checkpoint));
  } else {
    print(participant_table(now) + commits_and_conflicts(now.counters) + view_table(open) +
          paragraph(taker_of(checkpoint)) + paragraph(failure_of(checkpoint)));
  }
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
          "handles leave no trace, so they are not listed. Below the threads come the commits and "
          "conflicts so far, the open views, who is taking a checkpoint, and why the last one "
          "failed.",
      .example = "shmtree who orders",
      .options = {json_option},
      .groups = {&attachment_options},
      .run = run_who,
  };
}

}  // namespace shmtree::command
