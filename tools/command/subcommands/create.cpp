#include "tools/command/attach.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Status run_create(const Arguments& arguments) {
  const auto create = arguments.has("if-absent") ? Index::open_or_create : Index::create;
  create(arguments.name(), index_options(arguments)).close();
  return Status::done;
}

}  // namespace

Command create_command() {
  return {
      .name = "create",
      .operands = "NAME",
      .summary = "Make an empty index",
      .details = "It starts small, grows on demand, and lives until it is removed.",
      .example = "shmtree create orders --max-size 2G --mode 0660",
      .options = {{"if-absent", "", "succeed if the index exists, and leave it as it is"}},
      .groups = {&creation_options, &attachment_options},
      .run = run_create,
  };
}

}  // namespace shmtree::command
