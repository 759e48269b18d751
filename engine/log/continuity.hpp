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

/// Changes when the settings, the checkpoint or a file before this one is written, replaced or
/// deleted. It opens none of them, and so is cheap enough for every sync.
std::uint64_t stamp_of_files_before(const std::string& directory, std::uint32_t number);

/// Refuses a log that lacks its checkpoint, or any file that a rebuild needs to get to `end`.
void require_files_up_to(const std::string& directory, std::uint64_t log_id, const FileEnd& end);

/// Whether the log has what had been synced at `end`, in its files or in a later checkpoint.
bool has_reached(const std::string& directory, std::uint64_t log_id, const FileEnd& end);

}  // namespace shmtree::detail
