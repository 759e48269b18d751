#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Answer answer_count(const Request& request) {
  return Answer::number(std::to_string(request.index.count(request.bounds().range())));
}

}  // namespace

Command count_command() {
  return {
      .name = "count",
      .operands = "NAME",
      .summary = "Print how many keys a range has",
      .details = "It visits them all, and is exact if nobody writes meanwhile.",
      .example = "shmtree count orders --prefix order/",
      .options = {{"hex", "", "the bounds are pairs of hex digits"}},
      .groups = {&range_options, &attachment_options},
      .answer = answer_count,
      .access = Access::read,
  };
}

}  // namespace shmtree::command
