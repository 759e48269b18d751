#include "engine/log/frame_writer.hpp"

#include <algorithm>
#include <vector>

#include "engine/log/continuity.hpp"
#include "engine/log/files.hpp"
#include "engine/log/frame_reader.hpp"
#include "engine/snapshot/writer.hpp"
#include "libshm/failure.hpp"

namespace shmtree::detail {
namespace {

shm::Segment make_log_file(const LogControl& control, FileEnd& end, const shm::Segment& model) {
  LogFileHeader header{.log_id = control.log_id,
                       .previous_end = end.previous_end,
                       .number = end.file,
                       .first_needed = end.first_needed};
  header.checksum = checksum_of(header);
  shm::Segment file = draft_beside(log_file_path(text_in(control.directory), end.file), model);
  file.write(0, std::as_bytes(std::span(&header, 1)));
  file.publish_replacing();
  end.offset = end.synced = end.zeroed = sizeof header;
  end.checksum = header.checksum;
  return file;
}

shm::Segment reopen_log_file(const LogControl& control, const FileEnd& end) {
  const std::string path = log_file_path(text_in(control.directory), end.file);
  std::optional<shm::Segment> file = try_open(path, shm::Access::read_write);
  if (!file) refuse_altered(path);
  return std::move(*file);
}

}  // namespace

FrameWriter::FrameWriter(LogControl& control, FileEnd& end, const shm::Segment& model)
    : control_(control),
      number_(end.file),
      file_(end.offset == 0 ? make_log_file(control, end, model) : reopen_log_file(control, end)) {}

void FrameWriter::append(std::span<char> frame, FileEnd& end) const {
  if (file_.size() < end.offset) refuse_altered(file_.name());
  if (end.offset == sizeof(LogFileHeader) && end.previous_end != 0) close_previous(end);
  const std::span<char> entries = frame.subspan(sizeof(FrameHeader));
  const FrameHeader header = header_for({entries.data(), entries.size()}, end);
  store(frame.data(), header);
  file_.write(end.offset, std::as_bytes(frame));
  // Only now: this frame would hide from the next writer what has been done just before it.
  require_frames_up_to(end);
  control_.last_frame.set(end.offset);
  end.offset += frame.size();
  end.total += frame.size();
  end.checksum = header.entries_checksum;
}

void FrameWriter::require_intact(const FileEnd& end) const {
  if (file_.removed() || file_.size() < end.offset) refuse_altered(file_.name());
  require_frames_up_to(end);
}

void FrameWriter::require_frames_up_to(const FileEnd& end) const {
  bool is_there = false;
  if (end.offset == sizeof(LogFileHeader)) {
    const auto header = sound_header_of(file_, number_);
    is_there = header && header->checksum == end.checksum;
  } else if (const auto frame = frame_ending_at(file_, control_.log_id, number_, end.offset,
                                                control_.last_frame.get())) {
    is_there = frame->entries_checksum == end.checksum;
  }
  if (!is_there) refuse_altered(file_.name());
}

void FrameWriter::close_previous(const FileEnd& end) const {
  FrameHeader last{.synced = end.previous_end + 1};
  last.checksum = last.checksum_at(control_.log_id, number_ - 1, end.previous_end);
  try {
    shm::Segment::open(log_file_path(text_in(control_.directory), number_ - 1),
                       shm::Access::read_write)
        .write(end.previous_end, std::as_bytes(std::span(&last, 1)));
  } catch (const shm::Failure&) {
    // A checkpoint may have removed it. No write rests on this frame.
  }
}

void FrameWriter::zero_ahead(FileEnd& end) const {
  constexpr std::uint64_t block = 4096;
  if (end.offset + sizeof(FrameHeader) <= end.zeroed) return;
  const std::uint64_t ahead = std::clamp<std::uint64_t>(end.offset / 4, 16 * block, 256 * block);
  end.zeroed = (end.offset + ahead) / block * block;
  file_.write(end.offset, std::vector<std::byte>(end.zeroed - end.offset));
}

void FrameWriter::seal(const FileEnd& end) const {
  const FrameHeader header = header_for({}, end);
  file_.write(end.offset, std::as_bytes(std::span(&header, 1)));
}

void FrameWriter::disown_unsynced(const FileEnd& end) const {
  try {
    seal({.offset = end.synced, .synced = end.synced});
  } catch (const shm::Failure&) {
    // The failure of the sync is the one to report.
  }
}

FrameHeader FrameWriter::header_for(std::string_view entries, const FileEnd& end) const {
  FrameHeader header{.size = static_cast<std::uint32_t>(entries.size()),
                     .synced = end.synced,
                     .entries_checksum = crc32c(entries, end.checksum)};
  header.checksum = header.checksum_at(control_.log_id, number_, end.offset);
  return header;
}

}  // namespace shmtree::detail
