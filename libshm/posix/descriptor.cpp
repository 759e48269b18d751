#include "libshm/posix/descriptor.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <charconv>
#include <string_view>

namespace shm {
namespace {

constexpr int first_free_number = STDERR_FILENO + 1;

/// Through thread-self, because /proc/self/fd is empty once the main thread has ended.
std::array<char, 48> path_in_proc(int number) {
  constexpr std::string_view directory = "/proc/thread-self/fd/";
  std::array<char, 48> path = {};
  directory.copy(path.data(), directory.size());
  std::to_chars(path.data() + directory.size(), &path.back(), number);
  return path;
}

}  // namespace

Descriptor Descriptor::open(const char* path, int flags, mode_t mode) noexcept {
  Descriptor opened(
      despite_signals([&] { return ::open(path, flags | O_CLOEXEC | O_NOCTTY, mode); }));
  if (opened && opened.number_ < first_free_number) return duplicate(opened.number_);
  return opened;
}

Descriptor Descriptor::duplicate(int number) noexcept {
  return Descriptor(::fcntl(number, F_DUPFD_CLOEXEC, first_free_number));
}

Descriptor::~Descriptor() {
  if (number_ < 0) return;
  const int earlier_error = errno;
  ::close(number_);
  errno = earlier_error;
}

bool Descriptor::leads_to(FileIdentity file) const noexcept {
  struct stat status = {};
  return ::fstat(number_, &status) == 0 && FileIdentity::of(status) == file;
}

Descriptor Descriptor::reopen(int flags) const noexcept {
  return open(path_in_proc(number_).data(), flags);
}

bool Descriptor::can_link() const noexcept {
  struct stat status = {};
  return ::stat(path_in_proc(number_).data(), &status) == 0;
}

bool Descriptor::link_as(const std::string& path) const noexcept {
  const auto source = path_in_proc(number_);
  return despite_signals([&] {
           return ::linkat(AT_FDCWD, source.data(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW);
         }) == 0;
}

}  // namespace shm
