// An open segment: its bytes, its growth and its facts.
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <limits>

#include "libshm/name.hpp"
#include "libshm/posix/errors.hpp"
#include "libshm/posix/native.hpp"
#include "libshm/residence.hpp"

namespace shm {
namespace {

/// Refuses what the kernel would answer with SIGXFSZ, which kills.
void require_writable(const Segment::Native& segment, std::string_view action, std::uint64_t offset,
                      std::uint64_t size) {
  if (segment.access == Access::read_only) fail(action, segment.name, EACCES);
  rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
  ::getrlimit(RLIMIT_FSIZE, &limit);
  const auto end = std::min<std::uint64_t>(limit.rlim_cur, std::numeric_limits<off_t>::max());
  if (size > end || offset > end - size) fail(action, segment.name, EFBIG);
}

/// Differs after each restart of the host.
std::uint64_t boot_stamp() {
  const Descriptor file = Descriptor::open("/proc/sys/kernel/random/boot_id", O_RDONLY);
  std::array<std::uint64_t, 4> id = {};
  if (file && ::read(file.number(), id.data(), sizeof id) == sizeof id) {
    return fold_residence({id[0], id[1], id[2], id[3]});
  }
  // The second of the boot. Setting the clock moves it too, which errs on the side of suspicion.
  timespec uptime = {};
  ::clock_gettime(CLOCK_BOOTTIME, &uptime);
  const auto boot = std::chrono::system_clock::now().time_since_epoch() -
                    std::chrono::seconds(uptime.tv_sec) - std::chrono::nanoseconds(uptime.tv_nsec);
  return std::chrono::duration_cast<std::chrono::seconds>(boot).count();
}

/// Tells a file from an earlier one with the same inode number, where the file system records it.
std::uint64_t birth_stamp(const Descriptor& file) {
  struct statx status = {};
  if (::statx(file.number(), "", AT_EMPTY_PATH, STATX_BTIME, &status) != 0 ||
      (status.stx_mask & STATX_BTIME) == 0) {
    return 0;
  }
  return static_cast<std::uint64_t>(status.stx_btime.tv_sec) << 32U | status.stx_btime.tv_nsec;
}

}  // namespace

Segment::Native::Native(std::string_view segment_name, std::string file_path, Access allowed)
    : name(segment_name), path(std::move(file_path)), access(allowed) {}

Segment::Native::~Native() {
  if (!draft_path.empty()) ::unlink(draft_path.c_str());
}

struct stat Segment::Native::status() const {
  struct stat now = {};
  if (::fstat(descriptor.number(), &now) != 0) fail("examine", name);
  return now;
}

Segment::Segment(std::unique_ptr<Native> native) : native_(std::move(native)) {}
Segment::Segment(Segment&& other) noexcept = default;
Segment& Segment::operator=(Segment&& other) noexcept = default;
Segment::~Segment() = default;

const std::string& Segment::name() const { return native_->name; }
bool Segment::is_file() const { return is_file_name(native_->name); }
std::uint64_t Segment::size() const { return native_->status().st_size; }

unsigned Segment::mode() const {
  return native_->draft_mode.value_or(native_->status().st_mode & ACCESSPERMS);
}

std::uint64_t Segment::residence() const {
  return fold_residence({boot_stamp(), native_->identity.device, native_->identity.inode,
                         birth_stamp(native_->descriptor)});
}

void Segment::commit(std::uint64_t offset, std::uint64_t size) const {
  require_writable(*native_, "grow", offset, size);
  if (!is_file()) try_huge_pages(*this, offset, offset + size);
  // Before Linux 6.11, any signal makes tmpfs undo the whole call. Steps that shrink with each
  // interruption get through between the ticks of any timer.
  std::uint64_t step = size;
  while (size > 0) {
    step = std::min(step, size);
    const int error = ::posix_fallocate(native_->descriptor.number(), static_cast<off_t>(offset),
                                        static_cast<off_t>(step));
    if (error == 0) {
      offset += step;
      size -= step;
    } else if (error == EINTR) {
      step = std::max<std::uint64_t>(step / 2, 4096);
    } else {
      fail("grow", name(), error);
    }
  }
}

void Segment::read(std::uint64_t offset, std::span<std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = despite_signals([&] {
      return ::pread(native_->descriptor.number(), bytes.data(), bytes.size(),
                     static_cast<off_t>(offset));
    });
    if (count < 0) fail("read", name());
    if (count == 0) fail_as_cut_short(name(), offset + bytes.size());
    offset += count;
    bytes = bytes.subspan(count);
  }
}

void Segment::write(std::uint64_t offset, std::span<const std::byte> bytes) const {
  require_writable(*native_, "write to", offset, bytes.size());
  while (!bytes.empty()) {
    const ssize_t count = despite_signals([&] {
      return ::pwrite(native_->descriptor.number(), bytes.data(), bytes.size(),
                      static_cast<off_t>(offset));
    });
    if (count <= 0) fail("write to", name(), count == 0 ? ENOSPC : errno);
    offset += count;
    bytes = bytes.subspan(count);
  }
}

void Segment::sync() const {
  if (!is_file()) return;
  // Mappings and writes share one page cache, so this covers both.
  if (despite_signals([&] { return ::fsync(native_->descriptor.number()); }) != 0) {
    fail("sync", name());
  }
}

}  // namespace shm
