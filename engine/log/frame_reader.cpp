#include "engine/log/frame_reader.hpp"

#include <shmtree/error.hpp>

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include "engine/attachment/attachment.hpp"
#include "engine/log/files.hpp"
#include "engine/node/bytes.hpp"
#include "libshm/name.hpp"

namespace shmtree::detail {
namespace {

constexpr std::string_view frame_magic(FrameHeader::expected_magic.data(),
                                       FrameHeader::expected_magic.size());

shm::Segment open_log_file(const std::string& path) {
  std::optional<shm::Segment> file = try_open(path, shm::Access::read_only);
  if (!file) refuse_log(path, "is missing");
  return std::move(*file);
}

}  // namespace

std::optional<LogFileHeader> sound_header_of(const shm::Segment& file, std::uint32_t number) {
  LogFileHeader header;
  if (file.size() < sizeof header) return std::nullopt;
  file.read(0, std::as_writable_bytes(std::span(&header, 1)));
  const bool is_sound = header.magic == LogFileHeader::expected_magic &&
                        header.checksum == checksum_of(header) && header.number == number &&
                        header.first_needed - 1 < number;
  return is_sound ? std::optional(header) : std::nullopt;
}

void refuse_log(const std::string& file, const std::string& fault) {
  throw Error(ErrorCode::corrupt,
              shm::in_quotes(file) + " " + fault +
                  ". The writes before that can be saved, by 'shmtree recover NEW_NAME --log "
                  "DIRECTORY'; those after it are lost unless you have another copy of the log");
}

std::uint64_t end_of_continued_file(const std::string& directory, std::uint32_t number) {
  const auto next = try_open(log_file_path(directory, number + 1), shm::Access::read_only);
  return next ? sound_header_of(*next, number + 1).value_or(LogFileHeader()).previous_end : 0;
}

std::optional<FrameHeader> frame_ending_at(const shm::Segment& file, std::uint64_t log_id,
                                           std::uint32_t number, std::uint64_t end,
                                           std::uint64_t likely_start) {
  const auto search = [&](std::uint64_t start, std::uint64_t size) -> std::optional<FrameHeader> {
    std::string bytes(size, '\0');
    file.read(start, std::as_writable_bytes(std::span(bytes)));
    for (std::size_t at = bytes.find(frame_magic); at < size && at + sizeof(FrameHeader) <= size;
         at = bytes.find(frame_magic, at + 1)) {
      const auto frame = load<FrameHeader>(bytes.data() + at);
      if (start + at + sizeof frame + frame.size == end &&
          frame.checksum == frame.checksum_at(log_id, number, start + at)) {
        return frame;
      }
    }
    return std::nullopt;
  };
  if (likely_start < end && end - likely_start >= sizeof(FrameHeader)) {
    if (const auto frame = search(likely_start, sizeof(FrameHeader))) return frame;
  }
  // Most frames are small.
  for (const std::uint32_t size : {FrameHeader::max_size / 256, FrameHeader::max_size}) {
    const std::uint64_t reach = std::min<std::uint64_t>(end, sizeof(FrameHeader) + size);
    if (const auto frame = search(end - reach, reach)) return frame;
  }
  return std::nullopt;
}

FrameReader::FrameReader(const std::string& directory, std::uint32_t number, std::uint64_t log_id)
    : file_(open_log_file(log_file_path(directory, number))), size_(file_.size()) {
  const std::optional<LogFileHeader> header = sound_header_of(file_, number);
  if (!header) refuse_log(file_.name(), "has a damaged header");
  if (header->log_id != log_id) refuse_log(file_.name(), "belongs to another log");
  header_ = *header;
  checksum_ = header_.checksum;
}

void FrameReader::refuse() const {
  refuse_log(file_.name(), "is damaged at byte " + std::to_string(offset_));
}

std::string_view FrameReader::peek() {
  const FrameHeader frame = frame_at(offset_);
  entries_.resize(frame.size);
  file_.read(offset_ + sizeof frame, std::as_writable_bytes(std::span(entries_)));
  next_checksum_ = crc32c(entries_, checksum_);
  return next_checksum_ == frame.entries_checksum ? entries_ : std::string_view();
}

void FrameReader::advance() {
  offset_ += sizeof(FrameHeader) + entries_.size();
  checksum_ = next_checksum_;
}

bool FrameReader::was_synced_beyond(std::uint64_t offset) const {
  constexpr std::uint64_t step = 1U << 20U;
  std::string bytes;
  for (std::uint64_t start = offset; start < size_; start += step) {
    bytes.resize(std::min(step + sizeof(FrameHeader), size_ - start));
    file_.read(start, std::as_writable_bytes(std::span(bytes)));
    for (std::size_t at = bytes.find(frame_magic);
         at < step && at + sizeof(FrameHeader) <= bytes.size();
         at = bytes.find(frame_magic, at + 1)) {
      const auto frame = load<FrameHeader>(bytes.data() + at);
      if (is_sound(frame, start + at) && frame.synced > offset) return true;
    }
  }
  return false;
}

bool FrameReader::is_continued() const {
  const FrameHeader frame = frame_at(offset_);
  return frame.size == 0 && frame.synced > offset_;
}

bool FrameReader::has_synced_frame_at(std::uint64_t offset) const {
  return frame_at(offset).size != 0 && was_synced_beyond(offset);
}

FrameHeader FrameReader::frame_at(std::uint64_t offset) const {
  FrameHeader frame;
  if (offset > size_ - sizeof frame) return {};
  file_.read(offset, std::as_writable_bytes(std::span(&frame, 1)));
  const bool fits =
      frame.size <= FrameHeader::max_size && frame.size <= size_ - offset - sizeof frame;
  return fits && is_sound(frame, offset) ? frame : FrameHeader();
}

bool FrameReader::is_sound(const FrameHeader& frame, std::uint64_t offset) const {
  return frame.checksum == frame.checksum_at(header_.log_id, header_.number, offset);
}

}  // namespace shmtree::detail
