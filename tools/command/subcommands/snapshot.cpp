#include "tools/command/attach.hpp"
#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Status run_snapshot(const Arguments& arguments) {
  const std::string& file = arguments.operands()[1];
  if (file == "-") throw UsageError("a snapshot goes to a file; for a stream, see dump");
  const std::uint64_t keys = attach(arguments, Access::write).snapshot(file);
  if (!arguments.has("quiet")) tell("wrote " + counted(keys, "key") + " to " + file);
  return Status::done;
}

}  // namespace

Command snapshot_command() {
  return {
      .name = "snapshot",
      .operands = "NAME FILE",
      .summary = "Save the entries of one instant to a file",
      .details =
          "Other processes go on meanwhile, and their help is why it needs write permission. The "
          "file is checksummed, and appears whole or "
          "not at all, in place of any old one.",
      .example = "shmtree snapshot orders /var/backups/orders.snapshot",
      .options = {{"quiet", "", "print no summary"}},
      .groups = {&attachment_options},
      .run = run_snapshot,
  };
}

}  // namespace shmtree::command
