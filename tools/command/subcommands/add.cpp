#include "tools/command/quantities.hpp"
#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

Answer answer_add(const Request& request) {
  const std::string& text = request.arguments.operands()[2];
  const auto delta = parse_integer<std::int64_t>(text);
  if (!delta) {
    throw UsageError("DELTA is a whole number that fits in 64 signed bits, not " +
                     formats::cited(text));
  }
  const std::chrono::milliseconds ttl = ttl_of(request.arguments).time.value_or(forever);
  return Answer::number(std::to_string(request.index.add_with_ttl(request.key(), *delta, ttl)));
}

}  // namespace

Command add_command() {
  return {
      .name = "add",
      .operands = "NAME KEY DELTA",
      .summary = "Add to a counter atomically, and print the sum",
      .details =
          "The value is decimal text, and a missing key counts as 0. DELTA may be negative. A key "
          "that is there keeps its time to live.",
      .example =
          "shmtree add orders stock/widget -1\n"
          "(($(shmtree add limits \"$user\" 1 --ttl 1m) <= 100)) || echo 'slow down'",
      .options = {{"ttl", "TIME", "if this creates the key, it expires after this long"},
                  hex_key_option,
                  typed_option},
      .groups = {&attachment_options},
      .answer = answer_add,
  };
}

}  // namespace shmtree::command
