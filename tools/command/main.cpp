// The shmtree command. Each subcommand describes itself and does its work in subcommands/.
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <string>
#include <vector>

#include "libshm/console.hpp"
#include "tools/command/help_text.hpp"
#include "tools/command/output.hpp"
#include "tools/command/request.hpp"

namespace shmtree::command {
namespace {

/// After its first word, -h could be a key; and after --, so could --help.
bool asks_for_help(const std::vector<std::string>& words) {
  const auto end = std::ranges::find(words, "--");
  return std::find(words.begin(), end, "--help") != end || (!words.empty() && words[0] == "-h");
}

/// Sets `topic` to the words that bring up the help for a usage error.
Status dispatch(std::vector<std::string> words, std::string& topic) {
  if (words.empty()) {
    const std::string text = overview_help();
    std::fputs(text.c_str(), stderr);
    return Status::bad_input;
  }
  const std::string first = words.front();
  words.erase(words.begin());
  if (first == "--version" || first == "-V" || first == "version") {
    print_line(std::string("shmtree ") + version());
    return Status::done;
  }
  const Command& command = find_command(first == "--help" || first == "-h" ? "help" : first);
  topic.append(" ").append(command.name);
  if (asks_for_help(words)) {
    print(command_help(command));
    return Status::done;
  }
  const Arguments arguments(command, std::move(words));
  return command.run != nullptr ? command.run(arguments) : answer_once(command, arguments);
}

Status run(std::vector<std::string> words) {
  std::string topic = "shmtree";
  Status status = Status::done;
  try {
    status = dispatch(std::move(words), topic);
    flush_output();
  } catch (const OutputClosed&) {
    return status;
  } catch (const UsageError& error) {
    tell(error.what());
    tell("see '" + topic + " --help'");
    return error.status();
  } catch (const std::exception& error) {
    const Failure failure = as_failure(error);
    tell(failure.what());
    return failure.status();
  }
  return status;
}

}  // namespace
}  // namespace shmtree::command

int main(int count, char** words) {
  shm::prepare_standard_streams();
  return static_cast<int>(shmtree::command::run({words + std::min(count, 1), words + count}));
}
