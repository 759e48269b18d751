#include "tools/command/output.hpp"

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "libshm/console.hpp"
#include "tools/command/status.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

[[noreturn]] void fail_to_write() {
  const int error = errno;
  if (shm::is_closed_pipe(error)) throw OutputClosed{};
  throw Failure(Status::failure, std::string("cannot write the output: ") + std::strerror(error));
}

}  // namespace

void print(std::string_view text) {
  if (text.empty()) return;
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size()) fail_to_write();
}

void print_line(std::string_view text) {
  print(text);
  print("\n");
}

void flush_output() {
  if (std::fflush(stdout) != 0) fail_to_write();
}

void print_when_long(std::string& text) {
  constexpr std::size_t long_enough = 1U << 16U;
  if (text.size() < long_enough) return;
  print(text);
  text.clear();
}

bool output_is_terminal() { return shm::terminal_size(stdout).has_value(); }

void tell(std::string_view message) {
  const std::string line = "shmtree: " + one_safe_line(message) + '\n';
  std::fwrite(line.data(), 1, line.size(), stderr);
}

std::string one_safe_line(std::string_view message) {
  std::string line;
  for (;;) {
    const std::size_t backslash = message.find('\\');
    formats::append_escaped(line, message.substr(0, backslash));
    if (backslash == std::string_view::npos) return line;
    line += '\\';
    message.remove_prefix(backslash + 1);
  }
}

}  // namespace shmtree::command
