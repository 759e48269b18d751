#include "tools/command/attach.hpp"
#include "tools/command/creation.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Status run_create(const Arguments& arguments) {
  Index index = arguments.has("if-absent")
                    ? create_if_absent(arguments)
                    : Index::create(arguments.name(), new_index_options(arguments));
  if (!is_only_unwritable(index)) close_after_writing(index);
  return Status::done;
}

}  // namespace

Command create_command() {
  return {
      .name = "create",
      .operands = "NAME",
      .summary = "Make an empty index",
      .details =
          "It starts small, grows on demand, and lives until it is removed.\n"
          "With --log it also outlasts a restart or a power cut. Then --if-absent suits a start-up "
          "script: it makes the index, or brings it back from the log in DIRECTORY, or gives the "
          "log to an index that has none, and says which.",
      .example =
          "shmtree create orders --max-size 2G --mode 0660\n"
          "shmtree create pages --max-size 512M --evict\n"
          "shmtree create orders --log /var/lib/orders --if-absent",
      .options = {{"if-absent", "",
                   "succeed if the index exists, and leave its keys and settings"}},
      .groups = {&creation_options, &log_options, &attachment_options},
      .run = run_create,
  };
}

}  // namespace shmtree::command
