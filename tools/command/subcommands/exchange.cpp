#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_exchange(const Request& request) {
  const std::string key = request.key();
  const std::string value = request.value();
  const Ttl ttl = ttl_of(request.arguments);
  return request.taking([&](Index& index) {
    Answer answer;
    if (auto old = index.exchange(key, value, ttl)) answer.add_value(std::move(*old));
    return answer;
  });
}

}  // namespace

Command exchange_command() {
  return {
      .name = "exchange",
      .operands = "NAME KEY [VALUE]",
      .summary = "Set a key's value, and print the one that it had",
      .details = "Both happen in one atomic step. If the key is new, nothing is printed.",
      .example = "hits=$(shmtree exchange counters hits 0 --keep-ttl)",
      .options = {value_file_option},
      .groups = {&ttl_options, &notation_options, &attachment_options},
      .answer = answer_exchange,
  };
}

}  // namespace shmtree::command
