#include <shmtree/shmtree.hpp>

#include <algorithm>

#include "tools/command/arguments.hpp"
#include "tools/command/input_file.hpp"
#include "tools/command/output.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

/// A line that roff prints as it stands.
std::string roff(std::string_view text) {
  std::string line = "\\&";
  for (const char byte : text) {
    switch (byte) {
      case '\\': line += "\\e"; break;
      case '-': line += "\\-"; break;
      case '\'': line += "\\(aq"; break;
      case '^': line += "\\(ha"; break;
      default: line += byte;
    }
  }
  return line + '\n';
}

std::string option_list(std::span<const Option> options) {
  std::string text;
  for (const auto& [name, value, help] : options) {
    text += ".TP\n\\fB" + roff(std::string("--").append(name));
    text.back() = '\\';
    text += "fR" + (value.empty() ? "\n" : " \\fI" + roff(value)) + "\\fR" + roff(help);
  }
  return text;
}

std::string entry_of(const Command& command) {
  std::string text = ".SS\n" + roff(std::string(command.name).append(" ").append(command.operands));
  text += roff(std::string(command.summary) + ".");
  for (const std::string_view prose : split(command.details, '\n')) text += ".PP\n" + roff(prose);
  text += ".PP\n.RS 4\n.EX\n";
  for (const std::string_view line : split(command.example, '\n')) text += roff(line);
  text += ".EE\n.RE\n" + option_list(command.options);
  std::string titles;
  for (const OptionGroup* group : command.groups) {
    titles.append(titles.empty() ? "" : "; ").append(group->title);
  }
  return titles.empty() ? text : text + ".PP\n" + roff("Shared options: " + titles + ".");
}

std::string reference() {
  std::string text = ".SH SUBCOMMANDS\n";
  std::vector<const OptionGroup*> groups;
  for (const Section& section : catalogue()) {
    if (section.title.empty()) continue;
    for (const Command& command : section.commands) {
      text += entry_of(command);
      for (const OptionGroup* group : command.groups) {
        if (std::ranges::count(groups, group) == 0) groups.push_back(group);
      }
    }
  }
  text += ".SH SHARED OPTIONS\n";
  for (const OptionGroup* group : groups) {
    text += ".SS\n" + roff(group->title) + option_list(group->options);
  }
  return text;
}

void fill_in(std::string& page, std::string_view blank, std::string_view text) {
  page.replace(page.find(blank), blank.size(), text);
}

Status run_man_page(const Arguments& arguments) {
  InputFile file(arguments.operands().front());
  std::string page;
  for (std::string_view chunk; !(chunk = file.read_chunk()).empty();) page += chunk;
  fill_in(page, "@VERSION@", version());
  fill_in(page, "@REFERENCE@\n", reference());
  print(page);
  return Status::done;
}

}  // namespace

Command man_page_command() {
  return {
      .name = "internal-man-page",
      .operands = "TEMPLATE",
      .summary = "Fill in the man page from what the subcommands say of themselves, for the build",
      .run = run_man_page,
  };
}

}  // namespace shmtree::command
