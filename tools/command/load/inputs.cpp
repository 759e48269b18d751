#include "tools/command/load/inputs.hpp"

#include <algorithm>
#include <filesystem>

#include "libshm/console.hpp"
#include "libshm/utf8_path.hpp"
#include "tools/command/load/input_options.hpp"
#include "tools/command/load/target.hpp"
#include "tools/command/output.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/reader.hpp"

namespace shmtree::command {
namespace {

bool is_a_file_here(const std::string& name) {
  std::error_code unused;
  return name.find('/') == std::string::npos &&
         std::filesystem::is_regular_file(shm::utf8_path(name), unused);
}

/// An index may have any name, even that of a file beside it. So only the lack of any rows proves
/// that the first operand was meant as a file, and until then there is only a note.
void catch_forgotten_name(const Arguments& arguments, std::vector<Input>& files) {
  const std::string& name = arguments.name();
  const bool named_as_data = formats::format_of_file(name).has_value();
  const bool file_exists = is_a_file_here(name);
  if ((!named_as_data && !file_exists) || !target_is_missing(arguments)) return;

  const std::string taken = formats::cited(name) + " was taken as the NAME of a new index";
  const std::string remedy = "; to load that file, give a NAME before it";
  if (arguments.operands().size() > 1) {
    const bool also_a_file = std::ranges::count(files, name, &Input::path) != 0;
    if (named_as_data && file_exists && !also_a_file) tell("note: " + taken + remedy);
    return;
  }
  if (!shm::is_terminal(stdin)) {
    if (!file_exists || !shm::utf8_path(name).has_extension()) return;
    if (named_as_data) tell("note: " + taken + ", for the rows of standard input" + remedy);
    if (!files.front().opened.emplace("-").at_end()) return;
  }
  throw UsageError("load needs a NAME before the FILE, as in 'shmtree load NAME " + name +
                   "'; to make an index of that name from standard input, give - as the FILE");
}

/// A file may be called -j, but if none is, an option was meant.
void refuse_if_option(const std::string& path) {
  std::error_code unused;
  if (!std::filesystem::exists(shm::utf8_path(path), unused)) refuse_if_short_option(path);
}

}  // namespace

Inputs examine_inputs(const Arguments& arguments) {
  std::vector<std::string> paths(arguments.operands().begin() + 1, arguments.operands().end());
  if (paths.empty()) paths.emplace_back("-");
  Inputs inputs;
  for (const std::string& path : paths) {
    refuse_if_option(path);
    inputs.files.push_back({.path = path, .options = read_options(arguments, path)});
    const std::optional<std::uint64_t> size = examine_input(path);
    inputs.total_bytes =
        size && inputs.total_bytes ? std::optional(*size + *inputs.total_bytes) : std::nullopt;
  }
  catch_forgotten_name(arguments, inputs.files);
  if (arguments.operands().size() == 1 && shm::is_terminal(stdin)) {
    tell("no FILE was given, so the rows are read from this terminal");
  }
  return inputs;
}

}  // namespace shmtree::command
