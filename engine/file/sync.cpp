#include "engine/file/sync.hpp"

#include <shmtree/error.hpp>

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "libshm/failure.hpp"

namespace shmtree::detail {
namespace {

constexpr const char* remedy =
    "; the changes are in effect, but a restart may lose them. Take a snapshot to another disk, or "
    "mend this one and run 'shmtree recover'";

}  // namespace

void sync_file(Attachment& index, const shm::Segment& file) {
  try {
    file.sync();
  } catch (const shm::Failure& failure) {
    // A sync that could not be begun has lost nothing.
    if (failure.cause() != shm::Cause::other && failure.cause() != shm::Cause::no_space) throw;
    index.sync_failed_here = true;
    if (!index.options.read_only) index.superblock().file.sync_failed.set(1);
    throw shm::Failure(failure.cause(), failure.what() + std::string(remedy));
  }
}

bool has_failed_sync(const Attachment& index) {
  return index.superblock().file.sync_failed.get() != 0 || index.sync_failed_here;
}

void refuse_if_sync_failed(const Attachment& index) {
  if (has_failed_sync(index)) {
    throw Error(ErrorCode::system, "an earlier sync of " + index.title() + " failed" + remedy);
  }
}

void repair_failed_sync(Attachment& index) {
  const std::uint64_t end = index.geometry.size_with(index.allocator().committed.load());
  std::vector<std::byte> buffer(std::size_t{1} << 20U);
  for (std::uint64_t offset = 0; offset < end; offset += buffer.size()) {
    const auto piece =
        std::span(buffer).first(std::min<std::uint64_t>(buffer.size(), end - offset));
    index.segment.read(offset, piece);
    index.segment.write(offset, piece);
  }
  sync_file(index, index.segment);
  index.superblock().file.sync_failed.set(0);
}

}  // namespace shmtree::detail
