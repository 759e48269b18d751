#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_put(const Request& request) {
  const Arguments& arguments = request.arguments;
  arguments.allow_only_one_of({"if-absent", "if-present", "if-equal"});
  const std::string key = request.key();
  const std::string value = request.value();
  const Ttl ttl = ttl_of(arguments);
  Index& index = request.index;
  if (arguments.has("if-absent")) return Answer(index.put_if_absent(key, value, ttl));
  if (arguments.has("if-present")) return Answer(index.replace(key, value, ttl));
  if (const auto expected = arguments.text("if-equal")) {
    return Answer(index.compare_and_swap(key, request.notation.value(*expected), value, ttl));
  }
  if (request.transaction != nullptr) {
    request.transaction->put(key, value, ttl);  // This one does not read whether the key is new.
  } else {
    index.put(key, value, ttl);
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
          "met, and then the time to live stays as it was too.",
      .example =
          "shmtree put orders order/17 shipped --if-equal packed\n"
          "shmtree put orders label/17 --value-file label.pdf\n"
          "shmtree put locks backup $$ --if-absent --ttl 30s\n"
          "shmtree put locks backup $$ --if-equal $$ --ttl 30s",
      .options = {{"if-absent", "", "only if the key is missing"},
                  {"if-present", "", "only if the key is there"},
                  {"if-equal", "VALUE", "only if this is its value now"},
                  value_file_option},
      .groups = {&ttl_options, &notation_options, &attachment_options},
      .answer = answer_put,
  };
}

}  // namespace shmtree::command
