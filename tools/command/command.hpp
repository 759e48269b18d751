// What a subcommand says about itself. Parsing, help, the man page and `batch` all work from this.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "tools/command/status.hpp"

namespace shmtree::command {

class Arguments;
class Answer;
struct Request;

struct Option {
  std::string_view name;   ///< Without the dashes.
  std::string_view value;  ///< Such as "N" or "tsv|csv". Empty for a switch.
  std::string_view help;
};

/// Options that several subcommands share.
struct OptionGroup {
  std::string_view title;
  std::vector<Option> options;
};

enum class Access : std::uint8_t {
  write,
  write_if_permitted,  ///< And read-only if not.
  read,                ///< The same, but read-only too for a file that no writer has open.
  look,                ///< Read-only: it takes no latch, and leaves the dead as they lie.
};

struct Command {
  std::string_view name;
  std::string_view operands;  ///< Such as "NAME KEY [VALUE]" or "NAME [FILE...]".
  std::string_view summary;
  std::string_view details = {};
  std::string_view example = {};
  std::vector<Option> options = {};
  std::vector<const OptionGroup*> groups = {};

  /// What it does from the command line. Unset: attach with `access`, and print the answer.
  Status (*run)(const Arguments&) = nullptr;
  /// What it does on an attached index. Unset: it is not available in a batch.
  Answer (*answer)(const Request&) = nullptr;
  Access access = Access::write;
};

struct Section {
  std::string_view title;  ///< Empty for the subcommands that are not meant for people.
  std::vector<Command> commands;
};

[[nodiscard]] std::span<const Section> catalogue();

/// Throws UsageError, with a suggestion if there is a likely one.
[[nodiscard]] const Command& find_command(std::string_view name);

/// Its own options, and then those of its groups.
[[nodiscard]] std::vector<Option> all_options(const Command& command);

}  // namespace shmtree::command
