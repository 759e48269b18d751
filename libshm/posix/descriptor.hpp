// Owned file descriptors, in a process whose other code may close any of them and reuse its number.
//
// 1. Each is close-on-exec, and is never 0, 1 or 2, where a stray printf would land in the file.
// 2. One that outlives a call is marked: its file position, which pread() and pwrite() leave alone,
//    is set to a random value. A number that has another position is no longer ours.
#pragma once

#include <sys/stat.h>

#include <array>
#include <atomic>
#include <mutex>
#include <string>

#include "libshm/posix/system_call.hpp"

namespace shm {

/// Tells one file from another, for as long as it is open.
struct FileIdentity {
  dev_t device = 0;
  ino_t inode = 0;

  static FileIdentity of(const struct stat& status) { return {status.st_dev, status.st_ino}; }
  bool operator==(const FileIdentity&) const = default;
};

/// While it exists, whichever of 0, 1 and 2 are closed are taken by descriptors that, like closed
/// ones, can be neither read nor written.
class StandardNumbersTaken {
 public:
  StandardNumbersTaken() noexcept;
  StandardNumbersTaken(const StandardNumbersTaken&) = delete;
  StandardNumbersTaken& operator=(const StandardNumbersTaken&) = delete;
  ~StandardNumbersTaken();

 private:
  NoCancellation pending_;
  std::lock_guard<std::mutex> one_thread_at_a_time_;
  std::array<bool, 3> taken_ = {};
};

/// A call that fails gives an empty Descriptor and sets errno. All of it is safe in a forked child.
class Descriptor {
 public:
  [[nodiscard]] static Descriptor open(const char* path, int flags, mode_t mode = 0) noexcept;
  [[nodiscard]] static Descriptor duplicate(int number) noexcept;
  /// Opens the same file anew, with locks of its own, even if it has no name. Needs /proc.
  [[nodiscard]] static Descriptor reopen(int number, int flags) noexcept;

  Descriptor() = default;
  Descriptor(Descriptor&& other) noexcept { *this = std::move(other); }
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  /// -1 if it is empty, or if it is marked and the program has closed it.
  [[nodiscard]] int number() const noexcept;
  [[nodiscard]] bool leads_to(FileIdentity file) const noexcept;

  void mark() noexcept;
  /// Goes on with `fresh` in place of a number that has been lost. Threads may race to do this.
  void restore(Descriptor fresh) noexcept;

 private:
  explicit Descriptor(int number) : number_(number) {}

  std::atomic<int> number_ = -1;
  off_t mark_ = 0;
};

/// Whether link_as() can work: it needs /proc.
[[nodiscard]] bool can_link(int number) noexcept;
/// Gives an open file a name that nothing has yet.
[[nodiscard]] bool link_as(int number, const std::string& path) noexcept;

}  // namespace shm
