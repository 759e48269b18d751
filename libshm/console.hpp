// The standard streams and the terminal. For programs: the library does not link this.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdio>
#include <memory>
#include <optional>
#include <span>
#include <string>

namespace shm {

/// Makes the standard streams carry bytes unchanged and a terminal obey ANSI sequences, and makes a
/// write to a closed pipe fail instead of ending the process.
void prepare_standard_streams();

/// Whether a write that left `error` in errno failed because the reader has gone.
[[nodiscard]] bool is_closed_pipe(int error) noexcept;

/// Waits for at least one byte, but not for a full buffer as fread does. Returns 0 at the end of
/// the stream, and nothing, with errno set, on failure. Do not mix it with stdio's own reads.
[[nodiscard]] std::optional<std::size_t> read_some(std::FILE* stream, std::span<char> buffer);

/// Whether read_some() would return at once. May give up early, as at a signal. On Windows it is
/// always true: Ctrl-C there ends the read of a console, and the writer of a pipe.
[[nodiscard]] bool wait_for_input(std::FILE* stream, std::chrono::milliseconds limit);

/// As fopen for reading bytes, but a named pipe need not have a writer yet. So wait_for_input()
/// must come before the first read.
[[nodiscard]] std::FILE* open_without_waiting(const std::string& path);

[[nodiscard]] bool is_terminal(std::FILE* stream);

struct TerminalSize {
  std::size_t columns = 80;
  std::size_t rows = 24;
};

/// Nothing if the stream is not a terminal.
[[nodiscard]] std::optional<TerminalSize> terminal_size(std::FILE* stream);

/// While it exists, keys arrive as they are pressed, and are not echoed.
class Keyboard {
 public:
  Keyboard();
  Keyboard(const Keyboard&) = delete;
  Keyboard& operator=(const Keyboard&) = delete;
  ~Keyboard();

  /// May return early without a key. Only sleeps if standard input is not a terminal.
  [[nodiscard]] std::optional<char> wait_for_key(std::chrono::milliseconds limit);

 private:
  struct SavedMode;
  std::unique_ptr<SavedMode> saved_;
};

}  // namespace shm
