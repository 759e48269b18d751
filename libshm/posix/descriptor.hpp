// Owned file descriptors. Each is close-on-exec, and none is 0, 1 or 2: in a process that started
// with one of those closed, a stray printf would otherwise land in the segment.
#pragma once

#include <sys/stat.h>

#include <cerrno>
#include <string>
#include <utility>

namespace shm {

/// Repeats a system call for as long as signals interrupt it.
template <typename Call>
auto despite_signals(Call call) {
  auto result = call();
  while (result == -1 && errno == EINTR) result = call();
  return result;
}

/// Tells one file from another, for as long as it is open.
struct FileIdentity {
  dev_t device = 0;
  ino_t inode = 0;

  static FileIdentity of(const struct stat& status) { return {status.st_dev, status.st_ino}; }
  bool operator==(const FileIdentity&) const = default;
};

/// A call that fails gives an empty Descriptor and sets errno. All of it is safe in a forked child.
class Descriptor {
 public:
  [[nodiscard]] static Descriptor open(const char* path, int flags, mode_t mode = 0) noexcept;
  [[nodiscard]] static Descriptor duplicate(int number) noexcept;

  Descriptor() = default;
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] bool leads_to(FileIdentity file) const noexcept;

  /// Opens the same file anew, with locks of its own, even if it has no name. Needs /proc.
  [[nodiscard]] Descriptor reopen(int flags) const noexcept;
  /// Whether link_as() can work: it too needs /proc.
  [[nodiscard]] bool can_link() const noexcept;
  /// Gives the file a name that nothing has yet.
  [[nodiscard]] bool link_as(const std::string& path) const noexcept;
  /// Forgets the number without closing it.
  void abandon() noexcept { number_ = -1; }

 private:
  explicit Descriptor(int number) : number_(number) {}

  int number_ = -1;
};

}  // namespace shm
