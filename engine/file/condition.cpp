#include "engine/file/condition.hpp"

#include <shmtree/error.hpp>

namespace shmtree::detail {
namespace {

bool is_plain(const Attachment& index) { return index.options.store == Store::plain; }

std::string other_store(const Attachment& index) {
  return is_plain(index) ? "the mapped or the pool store" : "the plain store";
}

bool is_from_here(const Attachment& index, std::uint64_t mark) {
  const shm::Origin then = index.superblock().file.origin;
  const shm::Origin now = index.segment.origin();
  return then.digest == mark ? shm::is_same_origin(then, now) : now.digest == mark;
}

/// Living writers overrule the mark: they are the best proof that the host has not gone down.
bool was_written_elsewhere(const Attachment& index) {
  const Shared<std::uint64_t>& written_in = index.superblock().file.written_in;
  const std::uint64_t mark = written_in.get();
  return mark != 0 && !is_from_here(index, mark) && !index.signs.has_members(writers) &&
         written_in.get() == mark;
}

bool has_lost_its_table(const Attachment& index, const LatchTableManager& tables) {
  const FileState& file = index.superblock().file;
  const auto needs_table = [&] {
    return file.controls_apart.get() != 0 && has_unfinished_work(index) &&
           !index.signs.has_members(writers);
  };
  // Asked twice, since a writer may finish and take the table away meanwhile.
  return needs_table() && !tables.exists() && needs_table();
}

}  // namespace

bool has_unfinished_work(const Attachment& index) {
  bool unfinished = false;
  index.for_each_record([&](Owner /*owner*/, const ThreadRecord& record) {
    unfinished = unfinished || !record.idle();
  });
  return unfinished;
}

std::string why_unclean(const Attachment& index, const LatchTableManager& tables) {
  if (!index.segment.is_file()) return {};
  if (was_written_elsewhere(index)) {
    return "it was open for writing when its host went down, or when it was copied";
  }
  if (has_lost_its_table(index, tables)) {
    return "a writer died in it, and the latch table that was beside it has gone";
  }
  return {};
}

void refuse_if_unclean(const Attachment& index, const LatchTableManager& tables) {
  if (const std::string reason = why_unclean(index, tables); !reason.empty()) {
    throw Error(ErrorCode::unclean, index.title() + " is unclean: " + reason +
                                        "; 'shmtree check' says whether it is damaged, and "
                                        "'shmtree recover' reopens or salvages it");
  }
}

void refuse_other_stores(const Attachment& index) {
  if (index.signs.has_members(is_plain(index) ? latching_in_pages : latching_in_table)) {
    throw Error(ErrorCode::store_mismatch,
                index.title() + " is in use through " + other_store(index) +
                    ", which cannot share it with this one; choose that store, or wait until those "
                    "handles have closed");
  }
}

void refuse_work_of_other_stores(const Attachment& index) {
  if ((index.superblock().file.controls_apart.get() != 0) != is_plain(index) &&
      has_unfinished_work(index)) {
    throw Error(ErrorCode::store_mismatch,
                "a writer died in " + index.title() + " while using " + other_store(index) +
                    "; open it once for writing with that store, which recovers it");
  }
}

}  // namespace shmtree::detail
