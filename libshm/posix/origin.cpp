// The facts of Segment::origin(), as far as this process may see them.
#include <fcntl.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <chrono>

#include "libshm/posix/errors.hpp"
#include "libshm/posix/native.hpp"

namespace shm {
namespace {

std::chrono::nanoseconds time_on(clockid_t clock) {
  timespec time = {};
  ::clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

std::uint64_t file_system_id(int number) {
  struct statfs facts = {};
  if (uninterrupted([&] { return ::fstatfs(number, &facts); }) != 0) return 0;
  return std::bit_cast<std::uint64_t>(facts.f_fsid);
}

}  // namespace

std::uint64_t read_boot_id(std::string_view for_name) {
  const Descriptor file = Descriptor::open("/proc/sys/kernel/random/boot_id", O_RDONLY);
  // A shortage passes, and must not be taken for a host that hides its id.
  if (!file && (errno == EMFILE || errno == ENFILE || errno == ENOMEM)) fail("open", for_name);
  std::array<std::uint64_t, 4> id = {};
  if (uninterrupted([&] { return ::read(file.number(), id.data(), sizeof id); }) != sizeof id) {
    return 0;
  }
  return digest_of({id[0], id[1], id[2], id[3]});
}

std::uint64_t birth_of(int number) noexcept {
  // The kernel's struct statx, which not every C library declares.
  struct {
    std::uint32_t mask;
    std::array<std::byte, 76> before;
    std::uint64_t birth_seconds;
    std::uint32_t birth_nanoseconds;
    std::array<std::byte, 164> after;
  } status = {};
  static_assert(sizeof status == 256);
  constexpr std::uint32_t has_birth = 0x800;
  if (::syscall(SYS_statx, number, "", AT_EMPTY_PATH, has_birth, &status) != 0 ||
      (status.mask & has_birth) == 0) {
    return 0;
  }
  return status.birth_seconds << 32U | status.birth_nanoseconds;
}

Origin Segment::origin() const {
  using std::chrono::duration_cast;
  const int number = native_->number();
  const auto [device, inode] = native_->identity;
  const std::uint64_t boot_id = native_->boot_id;
  const std::uint64_t birth = birth_of(number);
  const auto wall_time = time_on(CLOCK_REALTIME);
  const auto uptime = time_on(CLOCK_BOOTTIME);
  const std::uint64_t boot_second = duration_cast<std::chrono::seconds>(wall_time - uptime).count();
  // Overlays, Btrfs, NFS and FUSE get the next free number each time that they are mounted.
  const bool made_up = major(device) == 0;
  return {
      .digest = digest_of({boot_id != 0 ? boot_id : boot_second, device, inode, birth}),
      .boot_id = boot_id,
      .wall_time_ms = duration_cast<std::chrono::milliseconds>(wall_time).count(),
      .uptime_ms = duration_cast<std::chrono::milliseconds>(uptime).count(),
      .device = made_up ? 0 : device,
      .file_system = made_up ? file_system_id(number) : 0,
      .file = inode,
      .birth = birth,
  };
}

}  // namespace shm
