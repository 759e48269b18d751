// The bytes of a log's directory. It has these files:
//
//   lock        One byte. Its signs of life say who is using the log.
//   settings    LogSettings, and the index's name.
//   checkpoint  A snapshot. With the writes from its `log_file` on, it is the index.
//   log.N       A LogFileHeader, and then frames. N counts from 1.
//
// 1. A frame holds whole writes, as snapshot entries, and counts wholly or not at all.
// 2. Its checksum goes on from that of the frame before, so no stale frame can pass for a new one.
// 3. Its header says how much of the file had been synced when it was written. After a sync comes
//    an empty frame that says just that, and which the next frame overwrites. So a bad frame is a
//    torn tail unless a later header, or the next file's, shows that it had been synced.
// 4. Before a file gets its first frame, the file that it goes on from gets a last, empty one,
//    which says that more than the whole had been synced. So a missing file is no torn tail either.
#pragma once

#include <shmtree/options.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/format/checksum.hpp"

namespace shmtree::detail {

/// The checksum of a header's bytes up to its last field, which holds it.
template <class Header>
std::uint32_t checksum_of(const Header& header, std::uint32_t before = 0) {
  return crc32c({reinterpret_cast<const char*>(&header), sizeof header - sizeof header.checksum},
                before);
}

/// Every version keeps the magic number and the version where they are.
struct LogSettings {
  static constexpr std::array<char, 8> expected_magic = {'s', 'h', 'm', 'l', 'o', 'g', 's', '\n'};
  static constexpr std::uint32_t current_format = 1;

  std::array<char, 8> magic = expected_magic;
  std::uint32_t format_version = current_format;
  std::uint32_t node_bits = 0;
  std::uint64_t log_id = 0;
  std::uint64_t index_id = 0;  ///< Of the one index that may write to the log.
  /// Tells an index in a file from a copy of it. 0 for one in shared memory.
  std::uint64_t file_digest = 0;
  std::uint64_t max_size = 0;
  std::uint64_t view_limit = 0;
  std::uint32_t max_threads = 0;
  std::uint32_t mode = 0;
  Durability durability = Durability::write;
  std::uint8_t evicts = 0;
  /// Tells a log that has lost its checkpoint from one whose start was cut short.
  std::uint8_t has_had_checkpoint = 0;
  std::uint8_t index_format = 0;  ///< 0 stands for 2, as release 1.1.0 writes it.
  std::array<std::uint8_t, 56> reserved = {};
  std::uint32_t checksum = 0;  ///< It goes on from that of the name.

  [[nodiscard]] std::uint32_t format_of_index() const {
    return std::max<std::uint32_t>(index_format, 2);
  }
  bool operator==(const LogSettings&) const = default;
};

struct LogFileHeader {
  static constexpr std::array<char, 8> expected_magic = {'s', 'h', 'm', 'l', 'o', 'g', 'f', '\n'};

  std::array<char, 8> magic = expected_magic;
  std::uint64_t log_id = 0;
  /// Where the frames of the file before it end. 0: it does not go on from that file, and counts
  /// only once it has a checkpoint of its own.
  std::uint64_t previous_end = 0;
  std::uint32_t number = 0;
  std::uint32_t first_needed = 0;  ///< The oldest file that may have pieces of its writes.
  std::array<std::uint32_t, 7> reserved = {};
  std::uint32_t checksum = 0;
};

struct FrameHeader {
  static constexpr std::array<char, 4> expected_magic = {'\xF7', 'f', 'r', 'm'};

  std::array<char, 4> magic = expected_magic;
  std::uint32_t size = 0;
  std::uint64_t synced = 0;
  std::uint32_t entries_checksum = 0;
  std::uint32_t checksum = 0;

  /// No frame is larger than the largest buffer.
  static constexpr std::uint32_t max_size = 1U << 20U;

  /// It is sound only at its own place.
  [[nodiscard]] std::uint32_t checksum_at(std::uint64_t log_id, std::uint32_t file,
                                          std::uint64_t offset) const {
    const std::array<std::uint64_t, 3> place = {log_id, file, offset};
    return checksum_of(*this, crc32c({reinterpret_cast<const char*>(place.data()), sizeof place}));
  }
};

/// Writes that are too large for one entry of the buffer go ahead in pieces, and count when the
/// last follows. A piece is an entry with no key, whose value starts with this.
struct PieceHeader {
  enum class Place : std::uint16_t { first, middle, last };

  std::uint16_t writer;
  Place place;
};

static_assert(sizeof(LogSettings) == 128 && sizeof(LogFileHeader) == 64);
static_assert(offsetof(LogSettings, checksum) == 124 && offsetof(LogFileHeader, checksum) == 60);
static_assert(sizeof(FrameHeader) == 24 && sizeof(PieceHeader) == 4);

}  // namespace shmtree::detail
