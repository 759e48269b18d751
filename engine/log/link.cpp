#include "engine/log/link.hpp"

#include <algorithm>
#include <exception>
#include <span>

#include "engine/log/continuity.hpp"
#include "engine/log/frame_reader.hpp"
#include "engine/snapshot/reader.hpp"

namespace shmtree::detail {
namespace {

bool has_ids_of(const shm::Segment& segment, const LogLink& link, const LogOwner& owner) {
  return (owner.settings.index_id == link.index_id &&
          owner.settings.file_digest == file_digest_of(segment)) ||
         link.succession == succession_of(segment, owner.settings);
}

std::optional<LogOwner> own_log_at(const shm::Segment& segment, const LogLink& link) {
  const std::optional<LogOwner> owner = read_owner_of_whole_log(link.directory);
  return owner && is_log_of(segment, link, *owner) ? owner : std::nullopt;
}

/// An index notes each of these steps before the directory can show it.
bool has_passed_end_of(const LogLink& link) {
  const FileEnd& end = link.end;
  if (SnapshotReader(checkpoint_path(link.directory)).header().log_file > end.file ||
      end_of_continued_file(link.directory, end.file) != 0) {
    return true;
  }
  return FrameReader(link.directory, end.file, link.log_id)
      .has_synced_frame_at(std::max<std::uint64_t>(end.offset, sizeof(LogFileHeader)));
}

}  // namespace

std::optional<LogLink> log_link_of(const shm::Segment& segment) {
  if (!has_feature(segment, Feature::log)) return std::nullopt;
  Page first = Page::none;
  segment.read(offsetof(Superblock, log_pages), std::as_writable_bytes(std::span(&first, 1)));
  const Geometry geometry(read_identity(segment));
  if (number(first) >= geometry.max_pages ||
      segment.size() < geometry.offset_of(first) + sizeof(LogControl)) {
    return std::nullopt;
  }
  LogControl control{};
  segment.read(geometry.offset_of(first), std::as_writable_bytes(std::span(&control, 1)));
  return LogLink{text_in(control.directory), control.log_id, control.index_id,
                 control.succession.get(), control.end()};
}

std::uint64_t file_digest_of(const shm::Segment& index) {
  return shm::is_file_name(index.name()) ? shm::digest_of({index.origin().file}) : 0;
}

std::uint64_t succession_of(const shm::Segment& heir, const LogSettings& settings) {
  return shm::digest_of({settings.index_id, file_digest_of(heir)});
}

bool is_log_of(const shm::Segment& segment, const LogLink& link, const LogOwner& owner) {
  return owner.settings.log_id == link.log_id &&
         (has_ids_of(segment, link, owner) || owner.name == whole_name(segment));
}

std::optional<LogOwner> own_log_of(const shm::Segment& segment) {
  const std::optional<LogLink> link = log_link_of(segment);
  return link ? own_log_at(segment, *link) : std::nullopt;
}

bool is_log_of_another(const shm::Segment& segment) {
  try {
    const std::optional<LogLink> link = log_link_of(segment);
    const std::optional<LogOwner> owner = link ? read_log_owner(link->directory) : std::nullopt;
    return link && owner && !is_log_of(segment, *link, *owner);
  } catch (const std::exception&) {
    return false;
  }
}

bool is_behind_its_log(const shm::Segment& segment) {
  try {
    const std::optional<LogLink> link = log_link_of(segment);
    const std::optional<LogOwner> owner = link ? own_log_at(segment, *link) : std::nullopt;
    if (!link || !owner) return false;
    if (!has_ids_of(segment, *link, *owner))
      return has_reached(link->directory, link->log_id, link->end);
    // A backup that is copied over a file takes on its identity. If the end moves, the index lives.
    return segment.is_file() && has_passed_end_of(*link) &&
           log_link_of(segment).value_or(LogLink()).end == link->end;
  } catch (const std::exception&) {
    return false;  // It can still be read, and a write will say what is wrong with the log.
  }
}

}  // namespace shmtree::detail
