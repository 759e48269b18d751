#include "engine/log/continuity.hpp"

#include <shmtree/error.hpp>

#include <filesystem>
#include <optional>

#include "engine/log/files.hpp"
#include "engine/log/frame_reader.hpp"
#include "engine/snapshot/reader.hpp"
#include "libshm/failure.hpp"
#include "libshm/name.hpp"
#include "libshm/origin.hpp"
#include "libshm/utf8_path.hpp"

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

/// The newest file that is not whole, of those that a rebuild needs for what was synced at `end`.
std::optional<std::string> altered_file(const std::string& directory, std::uint64_t log_id,
                                        const FileEnd& end) {
  const std::uint32_t after_checkpoint = checkpoint_file(directory, log_id);
  if (after_checkpoint == 0) return checkpoint_path(directory);
  std::uint32_t first = after_checkpoint;
  const bool is_made = end.offset != 0;
  std::uint64_t size = is_made ? end.synced : end.previous_end;
  for (std::uint32_t number = is_made ? end.file : end.file - 1; number >= first; --number) {
    // A file that does not go on from the last has had a checkpoint of its own.
    if (size == 0) return checkpoint_path(directory);
    const std::string path = log_file_path(directory, number);
    const std::optional<LogFileHeader> header = header_if_whole(path, log_id, number, size);
    if (!header) return path;
    if (number == after_checkpoint) first = header->first_needed;
    size = header->previous_end;
  }
  return std::nullopt;
}

}  // namespace

void refuse_altered(const std::string& file) {
  throw shm::Failure(shm::Cause::not_found,
                     shm::in_quotes(file) + " has been deleted, cut short or replaced");
}

std::uint64_t stamp_of_files_before(const std::string& directory, std::uint32_t number) {
  std::uint64_t stamp = number;
  const auto add = [&stamp](const std::string& path) {
    std::error_code missing;
    const auto written = std::filesystem::last_write_time(shm::utf8_path(path), missing);
    stamp = shm::digest_of({stamp, static_cast<std::uint64_t>(written.time_since_epoch().count())});
    return !missing;
  };
  add(settings_path(directory));
  add(checkpoint_path(directory));
  while (--number != 0 && add(log_file_path(directory, number))) {
  }
  return stamp;
}

void require_files_up_to(const std::string& directory, std::uint64_t log_id, const FileEnd& end) {
  const auto look = [&] { return altered_file(directory, log_id, end); };
  // One checkpoint may end meanwhile, and remove files. The next cannot begin without the caller.
  if (const std::optional<std::string> file = look() ? look() : std::nullopt) refuse_altered(*file);
}

bool has_reached(const std::string& directory, std::uint64_t log_id, const FileEnd& end) {
  return !altered_file(directory, log_id, end);
}

}  // namespace shmtree::detail
