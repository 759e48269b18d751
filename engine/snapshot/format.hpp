// The bytes of a snapshot: a header, and then blocks of whole entries in key order.
#pragma once

#include <shmtree/shmtree.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "engine/attachment/errors.hpp"
#include "engine/node/bytes.hpp"
#include "engine/snapshot/checksum.hpp"

namespace shmtree::detail {

/// Every version keeps the magic number, the version and the checksum where they are.
struct SnapshotHeader {
  static constexpr std::array<char, 8> expected_magic = {'s', 'h', 'm', 's', 'n', 'a', 'p', '\n'};
  static constexpr std::uint32_t current_format = 1;

  std::array<char, 8> magic = expected_magic;
  std::uint32_t format_version = current_format;
  std::uint32_t longest_key = 0;
  std::uint64_t file_size = sizeof(SnapshotHeader);
  std::uint64_t entries = 0;
  std::uint32_t last_block_checksum = 0;
  std::array<std::uint32_t, 6> reserved = {};
  std::uint32_t checksum = 0;

  [[nodiscard]] std::uint32_t computed_checksum() const {
    return crc32c({reinterpret_cast<const char*>(this), offsetof(SnapshotHeader, checksum)});
  }
};

struct BlockHeader {
  std::uint32_t size = 0;      ///< Of the entries that follow.
  std::uint32_t checksum = 0;  ///< Of the entries of this block and of all before it.
};

/// An entry is the key's size (2), the value's size (4), the key and the value.
inline constexpr std::size_t entry_sizes_size = 6;
/// A block ends with the entry that makes it this large.
inline constexpr std::size_t full_block_size = std::size_t{256} * 1024;
inline constexpr std::size_t max_block_size =
    full_block_size + entry_sizes_size + longest_key + max_value_size;

/// Takes an entry off the front of `bytes`, if they start with a whole one.
inline std::optional<EntryView> take_entry(std::string_view& bytes) {
  if (bytes.size() < entry_sizes_size) return std::nullopt;
  const std::size_t key_size = load<std::uint16_t>(bytes.data());
  const std::size_t value_size = load<std::uint32_t>(bytes.data() + sizeof(std::uint16_t));
  if (bytes.size() - entry_sizes_size < key_size + value_size) return std::nullopt;
  const char* const key = bytes.data() + entry_sizes_size;
  bytes.remove_prefix(entry_sizes_size + key_size + value_size);
  return EntryView{{key, key_size}, {key + key_size, value_size}};
}

/// A snapshot is always a file, whether or not its path has a slash.
inline std::string segment_name_of(const std::filesystem::path& file) {
  const std::u8string name = (file.has_parent_path() ? file : "." / file).generic_u8string();
  return {name.begin(), name.end()};
}

/// As with_public_errors(), where what may be missing is a snapshot's path and not an index.
template <class Action>
auto with_snapshot_errors(Action action) {
  try {
    return action();
  } catch (const shm::Failure& failure) {
    if (failure.cause() != shm::Cause::not_found) throw to_error(failure);
    throw Error(ErrorCode::invalid_argument, failure.what());
  }
}

static_assert(sizeof(SnapshotHeader) == 64 && offsetof(SnapshotHeader, checksum) == 60);
static_assert(sizeof(BlockHeader) == 8);

}  // namespace shmtree::detail
