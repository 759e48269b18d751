// A file, or standard input, read in chunks.
#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shmtree::command {

class InputFile {
 public:
  /// "-" is standard input. Throws Failure.
  explicit InputFile(const std::string& path);

  /// Whatever has arrived, which lasts until the next call. Empty at the end, and once an
  /// Interruption is asked. Throws Failure.
  [[nodiscard]] std::string_view read_chunk();

  /// Waits until it can tell, and leaves what has come for read_chunk().
  [[nodiscard]] bool at_end();

  /// For messages.
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  [[nodiscard]] std::size_t fill_buffer();

  std::string name_;
  std::unique_ptr<std::FILE, Close> file_;  // Null for standard input.
  std::vector<char> buffer_;
  std::optional<std::size_t> read_ahead_;  // How much at_end() has put in the buffer.
};

/// Throws Failure as InputFile would, but does not open a pipe, which can be opened only once.
/// Returns the size if it is a plain file.
std::optional<std::uint64_t> examine_input(const std::string& path);

}  // namespace shmtree::command
