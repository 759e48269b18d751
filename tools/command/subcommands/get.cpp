#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_get(const Request& request) {
  if (request.in_batch) request.arguments.forbid({"raw"}, "would break the lines of a batch");
  request.arguments.allow_only_one_of({"raw", "row-id"});
  return Answer::value(request.index.get(request.key()));
}

}  // namespace

Command get_command() {
  return {
      .name = "get",
      .operands = "NAME KEY",
      .summary = "Print a key's value",
      .details =
          "Prints the value and a newline, or exits with 1 if the key is missing. On a "
          "terminal the value is escaped as by scan.",
      .example = "shmtree get orders order/17",
      .options = {{"raw", "", "print the value's exact bytes, with no newline"}},
      .groups = {&notation_options, &attachment_options},
      .answer = answer_get,
      .access = Access::read,
  };
}

}  // namespace shmtree::command
