#include "engine/log/continuity.hpp"

#include <shmtree/error.hpp>

#include <optional>

#include "engine/log/files.hpp"
#include "engine/log/frame_reader.hpp"
#include "engine/snapshot/reader.hpp"
#include "libshm/failure.hpp"
#include "libshm/name.hpp"

namespace shmtree::detail {
namespace {

/// The first file that follows the checkpoint, or 0 if this log has no sound one.
std::uint32_t checkpoint_file(const std::string& directory, std::uint64_t log_id) {
  if (!has_checkpoint(directory)) return 0;
  try {
    const SnapshotHeader header = SnapshotReader(checkpoint_path(directory)).header();
    return header.log_id == log_id ? header.log_file : 0;
  } catch (const Error&) {
    return 0;
  }
}

/// The header of a file whose frames reach `end`.
std::optional<LogFileHeader> header_if_whole(const std::string& path, std::uint64_t log_id,
                                             std::uint32_t number, std::uint64_t end) {
  const std::optional<shm::Segment> file = try_open(path, shm::Access::read_only);
  const auto header = file ? sound_header_of(*file, number) : std::nullopt;
  const bool is_whole =
      file && header && header->log_id == log_id && file->size() >= end &&
      (end == sizeof(LogFileHeader) || frame_ending_at(*file, log_id, number, end));
  return is_whole ? header : std::nullopt;
}

/// The newest of the files from `first` up to what had been synced at `end` that is not whole.
std::optional<std::string> altered_file(const std::string& directory, std::uint64_t log_id,
                                        std::uint32_t first, const FileEnd& end) {
  if (first == 0) return checkpoint_path(directory);
  const bool is_made = end.offset != 0;
  std::uint64_t size = is_made ? end.synced : end.previous_end;
  for (std::uint32_t number = is_made ? end.file : end.file - 1; number >= first; --number) {
    // A file that does not go on from the last has had a checkpoint of its own.
    if (size == 0) return checkpoint_path(directory);
    const std::string path = log_file_path(directory, number);
    const std::optional<LogFileHeader> header = header_if_whole(path, log_id, number, size);
    if (!header) return path;
    size = header->previous_end;
  }
  return std::nullopt;
}

}  // namespace

void refuse_altered(const std::string& file) {
  throw shm::Failure(shm::Cause::not_found,
                     shm::in_quotes(file) + " has been deleted, cut short or replaced");
}

void require_files_up_to(const std::string& directory, std::uint64_t log_id, const FileEnd& end) {
  const auto look = [&] {
    return altered_file(directory, log_id, checkpoint_file(directory, log_id), end);
  };
  // One checkpoint may end meanwhile, and remove files. The next cannot begin without the caller.
  if (const std::optional<std::string> file = look() ? look() : std::nullopt) refuse_altered(*file);
}

bool has_reached(const std::string& directory, std::uint64_t log_id, const FileEnd& end) {
  return !altered_file(directory, log_id, checkpoint_file(directory, log_id), end);
}

}  // namespace shmtree::detail
