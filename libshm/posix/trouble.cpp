#include "libshm/trouble.hpp"

#include <sched.h>
#include <sys/mount.h>
#include <sys/statvfs.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <utility>

namespace shm {
namespace {

/// A turn of microseconds might be over before it has begun, so only a pause earns one.
constexpr Slowness::Time turn_without_pause(250);

Slowness::Time turn_after_pause;
std::function<bool()> next_pause;

void take_turn(Slowness::Time turn) {
  const itimerval timer = {.it_interval = {},
                           .it_value = {turn.count() / 1'000'000, turn.count() % 1'000'000}};
  ::setitimer(ITIMER_REAL, &timer, nullptr);
}

void pause_between_turns(int /*signal*/) {
  const int interrupted_error = errno;
  take_turn(next_pause() ? turn_after_pause : turn_without_pause);
  errno = interrupted_error;
}

class Alarm final : public Slowness {
 public:
  Alarm() {
    std::signal(SIGALRM, pause_between_turns);
    take_turn(turn_without_pause);
  }
  ~Alarm() override { std::signal(SIGALRM, SIG_IGN); }
};

/// Anyone but root needs a user namespace too, in which it keeps its ids.
bool take_own_mounts() {
  const std::string user = std::to_string(::geteuid());
  const std::string group = std::to_string(::getegid());
  if (::unshare(CLONE_NEWNS) != 0) {
    if (::unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) return false;
    std::ofstream("/proc/self/setgroups") << "deny";
    std::ofstream("/proc/self/uid_map") << user + " " + user + " 1";
    std::ofstream("/proc/self/gid_map") << group + " " + group + " 1";
  }
  return ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0;
}

class Tmpfs final : public SmallDisk {
 public:
  explicit Tmpfs(std::string directory) : directory_(std::move(directory)) {}
  ~Tmpfs() override { ::umount2(directory_.c_str(), MNT_DETACH); }

  // The kernel refuses a size below what is in use, and that may have grown since we looked.
  void leave_free(std::uint64_t bytes) override {
    for (struct statvfs disk = {}; ::statvfs(directory_.c_str(), &disk) == 0;) {
      const std::uint64_t used = (disk.f_blocks - disk.f_bfree) * disk.f_frsize;
      const std::string size = "size=" + std::to_string(std::max<std::uint64_t>(used + bytes, 1));
      if (::mount(nullptr, directory_.c_str(), nullptr, MS_REMOUNT, size.c_str()) == 0) return;
      if (errno != EINVAL || bytes > used) return;
      bytes += disk.f_frsize;
    }
  }

 private:
  std::string directory_;
};

}  // namespace

std::unique_ptr<Slowness> Slowness::begin(Time turn, std::function<bool()> pause) {
  turn_after_pause = turn;
  next_pause = std::move(pause);
  return std::make_unique<Alarm>();
}

std::unique_ptr<SmallDisk> SmallDisk::mount(const std::string& directory) {
  static const bool has_own_mounts = take_own_mounts();
  if (!has_own_mounts || ::mount("tmpfs", directory.c_str(), "tmpfs", 0, "mode=0700") != 0) {
    return nullptr;
  }
  return std::make_unique<Tmpfs>(directory);
}

}  // namespace shm
