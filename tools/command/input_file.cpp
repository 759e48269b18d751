#include "tools/command/input_file.hpp"

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "libshm/console.hpp"
#include "libshm/utf8_path.hpp"
#include "tools/command/interruption.hpp"
#include "tools/command/status.hpp"

namespace shmtree::command {
namespace {

constexpr std::size_t chunk_size = 1U << 18U;
constexpr std::chrono::milliseconds look_for_signals_every(200);

[[noreturn]] void fail_to_read(const std::string& name, int error) {
  const bool wrong_path = error == ENOENT || error == EISDIR || error == ENOTDIR;
  throw Failure(wrong_path ? Status::bad_input : Status::failure,
                "cannot read " + name + ": " + std::strerror(error));
}

}  // namespace

InputFile::InputFile(const std::string& path) : name_(path == "-" ? "standard input" : path) {
  if (path == "-") return;
  file_.reset(Interruption::watched() ? shm::open_without_waiting(path)
                                      : std::fopen(path.c_str(), "rb"));
  if (!file_) fail_to_read(name_, errno);
}

std::string_view InputFile::read_chunk() {
  const std::optional<std::size_t> ahead = std::exchange(read_ahead_, std::nullopt);
  const std::size_t size = ahead ? *ahead : fill_buffer();
  return {buffer_.data(), size};
}

bool InputFile::at_end() {
  if (!read_ahead_) read_ahead_ = fill_buffer();
  return *read_ahead_ == 0;
}

std::size_t InputFile::fill_buffer() {
  std::FILE* stream = file_ ? file_.get() : stdin;
  if (Interruption::watched()) {
    while (!Interruption::asked() && !shm::wait_for_input(stream, look_for_signals_every)) {
    }
    if (Interruption::asked()) return 0;
  }
  buffer_.resize(chunk_size);
  const std::optional<std::size_t> size = shm::read_some(stream, buffer_);
  if (!size) fail_to_read(name_, errno);
  return *size;
}

std::optional<std::uint64_t> examine_input(const std::string& path) {
  namespace fs = std::filesystem;
  if (path == "-") return std::nullopt;
  std::error_code unused;
  const fs::file_status status = fs::status(shm::utf8_path(path), unused);
  if (fs::is_directory(status)) fail_to_read(path, EISDIR);
  if (fs::is_other(status)) return std::nullopt;
  const InputFile opened(path);
  return fs::file_size(shm::utf8_path(path));
}

}  // namespace shmtree::command
