// Syncing a file index. The kernel reports a failed write only once, and then counts its page as
// written. So the failure is kept in the index, until the file has been written anew.
#pragma once

#include "engine/attachment/attachment.hpp"

namespace shmtree::detail {

/// Syncs the index's file, or one that belongs to it. A failure is kept, and thrown.
void sync_file(Attachment& index, const shm::Segment& file);
[[nodiscard]] bool has_failed_sync(const Attachment& index);
void refuse_if_sync_failed(const Attachment& index);
/// Puts a durable copy, which has no failure, in the file's place. Handles on the old file keep
/// theirs. It needs the open lock, and nobody may be writing.
void repair_failed_sync(const Attachment& index);

}  // namespace shmtree::detail
