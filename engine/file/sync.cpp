#include "engine/file/sync.hpp"

#include <shmtree/error.hpp>

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "engine/file/sync_under_way.hpp"
#include "libshm/failure.hpp"

namespace shmtree::detail {
namespace {

constexpr const char* remedy =
    "; the changes are in effect, but a restart may lose them. Take a snapshot to another disk, or "
    "mend this one and run 'shmtree recover'";

void sync_or_keep_failure(Attachment& index, const shm::Segment& file) {
  const SyncUnderWay under_way(index);
  try {
    file.sync();
  } catch (const shm::Failure& failure) {
    index.sync_failed_here = true;
    if (!index.options.read_only) index.superblock().file.sync_failed.set(1);
    throw shm::Failure(failure.cause(), failure.what() + std::string(remedy));
  }
}

void copy_bytes(const shm::Segment& from, const shm::Segment& to, std::uint64_t size) {
  to.commit(0, size);
  std::vector<std::byte> buffer(std::size_t{1} << 20U);
  for (std::uint64_t offset = 0; offset < size; offset += buffer.size()) {
    const auto piece =
        std::span(buffer).first(std::min<std::uint64_t>(buffer.size(), size - offset));
    from.read(offset, piece);
    to.write(offset, piece);
  }
}

}  // namespace

void sync_file(Attachment& index, const shm::Segment& file) {
  static_cast<void>(file.size());  // Throws if the file is out of reach, which has lost nothing.
  sync_or_keep_failure(index, file);
  SyncUnderWay::await_all(index);
}

bool has_failed_sync(const Attachment& index) {
  return index.superblock().file.sync_failed.get() != 0 || index.sync_failed_here;
}

void refuse_if_sync_failed(const Attachment& index) {
  if (has_failed_sync(index)) {
    throw Error(ErrorCode::system, "an earlier sync of " + index.title() + " failed" + remedy);
  }
}

// Writing the pages again in place would not do. After a failure ext4 takes the new bytes, but goes
// on counting their blocks as unwritten, and reads them as zeros once they have left its cache.
void repair_failed_sync(const Attachment& index) {
  const shm::Segment& old = index.segment;
  if (old.removed()) return;  // Another process has been quicker.
  shm::Segment copy = shm::Segment::draft(old.name(), old.mode(), index.geometry.max_size);
  copy.copy_permissions(old);
  copy_bytes(old, copy, index.geometry.size_with(index.allocator().committed.load()));
  {
    const shm::Mapping mapping = copy.map(0, Superblock::size);
    FileState& file = reinterpret_cast<Superblock*>(mapping.data())->file;
    file.sync_failed.set(0);
    if (file.ready_for_writers.get() == 0) file.written_in.set(0);  // The last writer has left.
  }
  copy.publish_replacing();
}

}  // namespace shmtree::detail
