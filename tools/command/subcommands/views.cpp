#include "tools/command/attach.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/json.hpp"
#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

std::optional<std::uint64_t> new_view_limit(const Arguments& arguments) {
  const std::optional<std::string> text = arguments.text("limit");
  if (!text) return std::nullopt;
  if (*text == "none") return 0;
  if (const std::optional<std::uint64_t> size = parse_size(*text)) return size;
  arguments.refuse_value("limit", "a size such as 512M, or none");
}

Status run_views(const Arguments& arguments) {
  const std::optional<std::uint64_t> limit = new_view_limit(arguments);
  Index index = attach(arguments, limit ? Access::write : Access::look);
  if (limit) set_view_limit(index, *limit);
  const ViewReport report = view_report(index);
  index.close();
  print(arguments.has("json") ? to_json(report)
                              : "views: " + summary_of(report) + '\n' + view_table(report.open));
  return Status::done;
}

}  // namespace

Command views_command() {
  return {
      .name = "views",
      .operands = "NAME",
      .summary = "List the open views, or limit the room that they take",
      .details =
          "A view shows the index as it was at one instant, so the old form of whatever changes is "
          "kept for it. That is its cost. When all views together pass the limit, or the index "
          "needs the room, the oldest expires. The limit is stored in the index.",
      .example =
          "shmtree views orders\n"
          "shmtree views orders --limit 512M",
      .options = {{"limit", "SIZE", "first set the limit; 0 or none for no limit, as at first"},
                  json_option},
      .groups = {&attachment_options},
      .run = run_views,
  };
}

}  // namespace shmtree::command
