#include "tools/command/attach.hpp"
#include "tools/command/json.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/command/verdict.hpp"

namespace shmtree::command {
namespace {

CheckReport check_as_permitted(const Arguments& arguments) {
  try {
    return check(attach(arguments, Access::write_if_permitted));
  } catch (const Error& error) {
    if (error.code() != ErrorCode::corrupt && error.code() != ErrorCode::unclean) throw;
  }
  Options options = index_options(arguments);
  options.read_only = true;
  return check(arguments.name(), options);
}

Status run_check(const Arguments& arguments) {
  const CheckReport report = check_as_permitted(arguments);
  const bool sound = report.damage.empty();
  try {
    print(arguments.has("json") ? to_json(report) : verdict_of(report));
    flush_output();
  } catch (const OutputClosed&) {
    // `check | head` must not pass for sound.
  }
  if (report.unclean) {
    tell("this file was being written when its host went down, so it may lack recent writes");
  }
  if (!sound) {
    tell("'shmtree recover NAME --salvage NEW' copies what can be read to a new index");
  } else if (report.unclean) {
    tell("'shmtree recover NAME' lets it be opened again");
  }
  return sound && !report.unclean ? Status::done : Status::no;
}

}  // namespace

Command check_command() {
  return {
      .name = "check",
      .operands = "NAME",
      .summary = "Verify the structure of an index",
      .details =
          "Names each damaged page and the invariant that it breaks. It is safe beside "
          "writers. When nobody writes it is strict, and also proves that no page has "
          "leaked.\n"
          "Exits with 1 on damage, or for a file that was being written when its host went "
          "down.",
      .example = "shmtree check orders",
      .options = {json_option},
      .groups = {&attachment_options},
      .run = run_check,
  };
}

}  // namespace shmtree::command
