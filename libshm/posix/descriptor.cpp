#include "libshm/posix/descriptor.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <charconv>
#include <string_view>
#include <utility>

#include "libshm/name.hpp"
#include "libshm/posix/fork.hpp"

namespace shm {
namespace {

constexpr int first_free_number = STDERR_FILENO + 1;

/// Otherwise one thread could free a standard number just after another had found it taken.
constinit std::mutex opening_mutex;

/// Through thread-self, because /proc/self/fd is empty once the main thread has ended.
std::array<char, 48> path_in_proc(int number) {
  constexpr std::string_view directory = "/proc/thread-self/fd/";
  std::array<char, 48> path = {};
  directory.copy(path.data(), directory.size());
  std::to_chars(path.data() + directory.size(), &path.back(), number);
  return path;
}

void close_keeping_errno(int number) {
  const NoCancellation pending;
  const int earlier_error = errno;
  ::close(number);
  errno = earlier_error;
}

bool is_placeholder(int number) {
  const int flags = ::fcntl(number, F_GETFL);
  return flags != -1 && (flags & O_PATH) != 0;
}

}  // namespace

void freeze_descriptors() noexcept { opening_mutex.lock(); }
void thaw_descriptors() noexcept { opening_mutex.unlock(); }

StandardNumbersTaken::StandardNumbersTaken() noexcept : one_thread_at_a_time_(opening_mutex) {
  for (int standard = 0; standard < first_free_number; ++standard) {
    if (::fcntl(standard, F_GETFD) != -1) continue;
    const int lowest = ::open("/", O_PATH | O_CLOEXEC);
    if (lowest >= first_free_number) ::close(lowest);
    if (lowest >= 0 && lowest < first_free_number) taken_[lowest] = true;
  }
}

StandardNumbersTaken::~StandardNumbersTaken() {
  for (int standard = 0; standard < first_free_number; ++standard) {
    // The program may have put a stream of its own there meanwhile.
    if (taken_[standard] && is_placeholder(standard)) close_keeping_errno(standard);
  }
}

Descriptor Descriptor::open(const char* path, int flags, mode_t mode) noexcept {
  const StandardNumbersTaken taken;
  Descriptor opened(
      uninterrupted([&] { return ::open(path, flags | O_CLOEXEC | O_NOCTTY, mode); }));
  // Only if another thread has closed a standard stream in this very instant.
  if (opened && opened.number_ < first_free_number) return duplicate(opened.number_);
  return opened;
}

Descriptor Descriptor::duplicate(int number) noexcept {
  return Descriptor(::fcntl(number, F_DUPFD_CLOEXEC, first_free_number));
}

Descriptor Descriptor::reopen(int number, int flags) noexcept {
  return open(path_in_proc(number).data(), flags);
}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
  number_ = other.number_.exchange(number_);
  std::swap(mark_, other.mark_);
  return *this;
}

Descriptor::~Descriptor() {
  const int earlier_error = errno;
  if (const int own = number(); own >= 0) close_keeping_errno(own);
  errno = earlier_error;
}

int Descriptor::number() const noexcept {
  const int own = number_;
  return own < 0 || mark_ == 0 || ::lseek(own, 0, SEEK_CUR) == mark_ ? own : -1;
}

bool Descriptor::leads_to(FileIdentity file) const noexcept {
  struct stat status = {};
  return ::fstat(number_, &status) == 0 && FileIdentity::of(status) == file;
}

void Descriptor::mark() noexcept {
  // Any file system allows a position below 2 GiB.
  constexpr off_t gibibyte = off_t{1} << 30U;
  const off_t position = gibibyte + static_cast<off_t>(unique_number() % (gibibyte - 1));
  if (::lseek(number_, position, SEEK_SET) == position) mark_ = position;
}

void Descriptor::restore(Descriptor fresh) noexcept {
  const std::lock_guard one_thread_at_a_time(opening_mutex);
  if (number() >= 0) return;
  ::lseek(fresh.number_, mark_, SEEK_SET);
  number_ = fresh.number_.exchange(-1);
}

bool can_link(int number) noexcept {
  struct stat status = {};
  return ::stat(path_in_proc(number).data(), &status) == 0;
}

bool link_as(int number, const std::string& path) noexcept {
  const auto source = path_in_proc(number);
  return uninterrupted([&] {
           return ::linkat(AT_FDCWD, source.data(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW);
         }) == 0;
}

}  // namespace shm
