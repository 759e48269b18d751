#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_put(const Request& request) {
  const Arguments& arguments = request.arguments;
  arguments.allow_only_one_of({"if-absent", "if-present", "if-equal"});
  const std::string key = request.key();
  const std::string value = request.value();
  if (arguments.has("if-absent")) return Answer(request.index.put_if_absent(key, value));
  if (arguments.has("if-present")) return Answer(request.index.replace(key, value));
  if (const auto expected = arguments.text("if-equal")) {
    return Answer(request.index.compare_and_swap(key, request.notation.value(*expected), value));
  }
  if (request.transaction != nullptr) {
    request.transaction->put(key, value);  // This one reads nothing, so it cannot conflict.
  } else {
    request.index.put(key, value);
  }
  return Answer();
}

}  // namespace

Command put_command() {
  return {
      .name = "put",
      .operands = "NAME KEY [VALUE]",
      .summary = "Set a key's value, perhaps on a condition",
      .details =
          "The test and the write are one atomic step. Exits with 1 if the condition is not "
          "met.",
      .example =
          "shmtree put orders order/17 shipped --if-equal packed\n"
          "shmtree put orders label/17 --value-file label.pdf",
      .options = {{"if-absent", "", "only if the key is missing"},
                  {"if-present", "", "only if the key is there"},
                  {"if-equal", "VALUE", "only if this is its value now"},
                  value_file_option},
      .groups = {&notation_options, &attachment_options},
      .answer = answer_put,
  };
}

}  // namespace shmtree::command
