#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_pop(const Request& request) {
  const std::string prefix = request.bounds().prefix;
  return Answer::entry(request.arguments.has("last") ? request.index.pop_last(prefix)
                                                     : request.index.pop_first(prefix));
}

}  // namespace

Command pop_command() {
  return {
      .name = "pop",
      .operands = "NAME",
      .summary = "Erase the least key, and print it with its value",
      .details =
          "Of several processes that pop at once, exactly one gets each entry. Prints as "
          "scan does, or exits with 1 if there is none.",
      .example = "while job=$(shmtree pop jobs --prefix todo/); do echo \"$job\"; done",
      .options = {{"prefix", "PREFIX", "only among the keys that start like this"},
                  {"last", "", "the greatest key instead"}},
      .groups = {&notation_options, &attachment_options},
      .answer = answer_pop,
  };
}

}  // namespace shmtree::command
