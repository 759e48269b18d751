#include "tools/command/output.hpp"
#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

ScanOptions scan_options(const Arguments& arguments) {
  ScanOptions options{.reverse = arguments.has("reverse"), .keys_only = arguments.has("keys-only")};
  options.limit = arguments.number("limit").value_or(options.limit);
  return options;
}

Status run_scan(const Arguments& arguments) {
  const Notation notation(arguments);
  const Bounds bounds = bounds_of(arguments, notation);
  const ScanOptions options = scan_options(arguments);
  std::string text;
  for (const auto [key, value] : attach(arguments, Access::read).scan(bounds.range(), options)) {
    notation.append_key(text, key);
    if (!options.keys_only) notation.append_value(text += '\t', value);
    print_when_long(text += '\n');
  }
  print(text);
  return Status::done;
}

Answer answer_scan(const Request& request) {
  const Bounds bounds = request.bounds();
  const ScanOptions options = scan_options(request.arguments);
  Answer answer;
  for (const auto [key, value] : request.index.scan(bounds.range(), options)) {
    answer.add_key(std::string(key));
    if (!options.keys_only) answer.add_value(std::string(value));
  }
  return answer;
}

}  // namespace

Command scan_command() {
  return {
      .name = "scan",
      .operands = "NAME",
      .summary = "Print keys and their values in order",
      .details =
          "Each line is a key, a tab and a value. Backslashes, control characters and bytes "
          "that are not UTF-8 are written as \\\\, \\t, \\n, \\r and \\xHH, which 'load "
          "--format tsv' reads back.\n"
          "Others may write meanwhile. A key that is there throughout is printed once.",
      .example = "shmtree scan orders --prefix order/ --reverse --limit 10",
      .options = {{"reverse", "", "from the greatest key down"},
                  {"limit", "N", "at most this many"},
                  {"keys-only", "", "leave out the values"}},
      .groups = {&range_options, &notation_options, &attachment_options},
      .run = run_scan,
      .answer = answer_scan,
  };
}

}  // namespace shmtree::command
