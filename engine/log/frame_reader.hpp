// Reading one of a log's files, a verified frame at a time.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/log/format.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {

/// Throws ErrorCode::corrupt, and says what can be saved.
[[noreturn]] void refuse_log(const std::string& file, const std::string& fault);

std::optional<LogFileHeader> sound_header_of(const shm::Segment& file, std::uint32_t number);
/// Where the frames of this file end, by the header of the next. 0 if none goes on from it.
std::uint64_t end_of_continued_file(const std::string& directory, std::uint32_t number);

/// The sound header of a frame that ends at `end`, which the file must reach. Any guess is safe,
/// and a right one saves a search.
std::optional<FrameHeader> frame_ending_at(const shm::Segment& file, std::uint64_t log_id,
                                           std::uint32_t number, std::uint64_t end,
                                           std::uint64_t likely_start = 0);

class FrameReader {
 public:
  /// Throws unless the file exists, and has a sound header.
  FrameReader(const std::string& directory, std::uint32_t number, std::uint64_t log_id);

  [[nodiscard]] const LogFileHeader& header() const { return header_; }
  [[nodiscard]] std::uint64_t offset() const { return offset_; }
  [[noreturn]] void refuse() const;

  /// The entries of the next frame. Empty if there is no sound one.
  std::string_view peek();
  void advance();
  /// Whether the next frame is the one that sends its reader on to the next file.
  [[nodiscard]] bool is_continued() const;

  /// Whether some frame was written when more than `offset` bytes had been synced.
  [[nodiscard]] bool was_synced_beyond(std::uint64_t offset) const;
  [[nodiscard]] bool has_synced_frame_at(std::uint64_t offset) const;

 private:
  /// Its size is 0 unless it is sound.
  [[nodiscard]] FrameHeader frame_at(std::uint64_t offset) const;
  [[nodiscard]] bool is_sound(const FrameHeader& frame, std::uint64_t offset) const;

  shm::Segment file_;
  std::uint64_t size_;
  LogFileHeader header_;
  std::uint64_t offset_ = sizeof(LogFileHeader);
  std::uint32_t checksum_ = 0;
  std::uint32_t next_checksum_ = 0;
  std::string entries_;
};

}  // namespace shmtree::detail
