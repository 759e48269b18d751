// Release 1.0.0 looks at the format only when it opens an index, and a forked child of it may hold
// a handle and no thread record. So every record is fenced: to that release it looks occupied, by a
// thread whose work makes no sense, and it can neither take one nor recover one.
#include "engine/runtime/upgrade.hpp"

#include <string>

#include "engine/file/open_lock.hpp"
#include "libshm/process.hpp"

namespace shmtree::detail {
namespace {

bool belongs_to_release_1(const ThreadRecord& record) {
  const Page handed_over = record.chains.handed_over.get();
  return record.state.get() == RecordState::taken_by_release_1 ||
         (handed_over != Page::none && handed_over != Chains::fence);
}

[[noreturn]] void refuse(const Attachment& index, const ThreadRecord& record) {
  throw Error(ErrorCode::busy,
              index.title() + " must go from format 1 to format 2 for this, and process " +
                  std::to_string(record.process_id.get()) +
                  " is attached with shmtree 1.0.0, which knows only format 1; end it, or restart "
                  "it with this release");
}

void refuse_release_1(const Attachment& index) {
  index.for_each_record([&](Owner /*owner*/, const ThreadRecord& record) {
    if (belongs_to_release_1(record)) refuse(index, record);
  });
}

void fence(Attachment& index, std::uint32_t sign, Deadline& deadline) {
  ThreadRecord& record = index.record(static_cast<Owner>(sign));
  std::optional<RaisedSign> held;
  // A vacant record whose sign is up is being taken, and by whom will show in a moment.
  deadline.within(SweepSchedule::longest_wait, [&] {
    while (!record.occupied() && !held) {
      if (index.signs.try_raise(sign)) {
        held.emplace(index.signs, sign);
      } else if (deadline.passed()) {
        refuse(index, record);
      } else {
        deadline.sleep_for(std::chrono::microseconds(200));
      }
    }
  });
  if (belongs_to_release_1(record)) refuse(index, record);
  record.chains.handed_over.set(Chains::fence);
  record.fenced.set(1);
}

void go_back(Attachment& index) {
  for (std::uint32_t sign = 1; sign <= index.geometry.max_threads; ++sign) {
    ThreadRecord& record = index.record(static_cast<Owner>(sign));
    if (record.chains.handed_over.get() == Chains::fence) record.chains.handed_over.set(Page::none);
    record.fenced.set(0);
  }
  store_once<std::uint32_t>(&index.superblock().identity.format_version, 1);
  index.superblock().upgrading.set(0);
}

}  // namespace

void upgrade_format(Attachment& index, Deadline& deadline) {
  const RaisedSign lock = take_open_lock(index, deadline);
  if (index.has_format_2()) return;
  Superblock& superblock = index.superblock();
  superblock.file.lock_holder.set(shm::process_id());
  try {
    refuse_release_1(index);
    superblock.upgrading.set(1);
    store_once<std::uint32_t>(&superblock.identity.format_version, 2);
    for (std::uint32_t sign = 1; sign <= index.geometry.max_threads; ++sign) {
      fence(index, sign, deadline);
    }
    refuse_release_1(index);
  } catch (const std::exception&) {
    if (superblock.upgrading.get() != 0) go_back(index);
    throw;
  }
  superblock.upgrading.set(0);
}

}  // namespace shmtree::detail
