// Results go to standard output, and messages to standard error.
#pragma once

#include <string>
#include <string_view>

namespace shmtree::command {

/// The reader has had enough, as `head` does. It is not a std::exception, because it is no failure.
struct OutputClosed {};

/// Buffered. These throw OutputClosed, or Failure if a disk is full, say.
void print(std::string_view text);
void print_line(std::string_view text);
void flush_output();

/// Prints `text` and empties it, if it has grown enough to be worth a system call.
void print_when_long(std::string& text);

[[nodiscard]] bool output_is_terminal();

/// Writes "shmtree: MESSAGE" as a line of text, whatever bytes it holds.
void tell(std::string_view message);

/// Escapes only what would harm a terminal or break a line, so citations are not escaped twice.
[[nodiscard]] std::string one_safe_line(std::string_view message);

}  // namespace shmtree::command
