#include "tools/command/attach.hpp"
#include "tools/command/inspect/views.hpp"
#include "tools/command/json.hpp"
#include "tools/command/output.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

enum class Form : std::uint8_t { text, json, dot };

constexpr std::size_t usual_width = 12;

Speller speller(const Arguments& arguments, std::size_t limit) {
  return {.hex = arguments.has("hex"), .limit = limit, .row_ids = arguments.has("row-id")};
}

std::string describe_page(const Index& index, const Arguments& arguments, std::uint64_t number,
                          Form form) {
  const PageInfo page = inspect_page(index, number);
  if (form == Form::json) return to_json({&page, 1}, Notation(arguments));
  return page_text(page, activity(index), speller(arguments, 64));
}

std::string describe_path(const Index& index, const Arguments& arguments, const std::string& key,
                          Form form) {
  const std::vector<PageInfo> path = inspect_path(index, key);
  if (form == Form::json) return to_json(path, Notation(arguments));
  return path_text(path, key, speller(arguments, 64));
}

std::string describe_tree(const Index& index, const Arguments& arguments, Form form) {
  const Outline outline(index, arguments.number("width", 1).value_or(usual_width));
  if (form == Form::json) return to_json(outline.pages(), Notation(arguments));
  const Speller spell = speller(arguments, 24);
  return form == Form::dot ? tree_graph(outline, spell) : tree_text(outline, spell);
}

Status run_inspect(const Arguments& arguments) {
  arguments.allow_only_one_of({"page", "key", "dot"});
  arguments.allow_only_one_of({"page", "key", "width"});
  arguments.allow_only_one_of({"json", "dot"});
  const Form form = arguments.has("json")  ? Form::json
                    : arguments.has("dot") ? Form::dot
                                           : Form::text;
  const Index index = attach(arguments, Access::look);
  if (const auto page = arguments.number("page")) {
    print(describe_page(index, arguments, *page, form));
  } else if (const auto key = arguments.text("key")) {
    print(describe_path(index, arguments, Notation(arguments).key(*key), form));
  } else {
    print(describe_tree(index, arguments, form));
  }
  return Status::done;
}

}  // namespace

Command inspect_command() {
  return {
      .name = "inspect",
      .operands = "NAME",
      .summary = "Show the tree, one page, or the path to a key",
      .details =
          "It takes no latch, so it answers even beside a stopped process. Page 0 allocates, "
          "page 1 is the root and page 2 the first leaf. Long keys are cut short, except in "
          "JSON.",
      .example =
          "shmtree inspect orders --page 2\n"
          "shmtree inspect orders --dot | dot -Tsvg > tree.svg",
      .options = {{"page", "N", "this page: its header, latches and their owners, fence and slots"},
                  {"key", "KEY", "the pages that a search for this key visits"},
                  {"dot", "", "the tree for Graphviz, with its sibling links"},
                  {"width", "N", "of a wider level, show this many nodes at its ends (default 12)"},
                  json_option},
      .groups = {&notation_options, &attachment_options},
      .run = run_inspect,
  };
}

}  // namespace shmtree::command
