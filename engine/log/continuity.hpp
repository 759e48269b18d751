// Whether a log's directory still has what its index has written there. Somebody may have deleted
// a file, cut it short or put an older copy in its place, and no rebuild would get to a write that
// was added after such a gap. Only the ends of the files are read.
#pragma once

#include <cstdint>
#include <string>

#include "engine/log/buffer.hpp"

namespace shmtree::detail {

/// Throws the shm::Failure that fails the log.
[[noreturn]] void refuse_altered(const std::string& file);

/// Does that unless there is a checkpoint, and every file from there up to `end`.
void require_files_up_to(const std::string& directory, std::uint64_t log_id, const FileEnd& end);

/// Whether the log has what had been synced at `end`, in its files or in a later checkpoint.
bool has_reached(const std::string& directory, std::uint64_t log_id, const FileEnd& end);

}  // namespace shmtree::detail
