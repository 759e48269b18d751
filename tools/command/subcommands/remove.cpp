#include <shmtree/shmtree.hpp>

#include "tools/command/arguments.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

Status run_remove(const Arguments& arguments) {
  if (shmtree::remove(arguments.name()) || arguments.has("if-present")) return Status::done;
  throw Failure(Status::failure, "there is no index named " + formats::cited(arguments.name()) +
                                     "; 'shmtree list' shows those in shared memory");
}

}  // namespace

Command remove_command() {
  return {
      .name = "remove",
      .operands = "NAME",
      .summary = "Remove an index",
      .details =
          "Processes that are attached go on with it, and its memory is freed when the last "
          "of them leaves. A file that is not an index is left alone.",
      .example = "shmtree remove orders",
      .options = {{"if-present", "", "succeed if there is no such index"}},
      .run = run_remove,
  };
}

}  // namespace shmtree::command
