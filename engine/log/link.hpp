// How an index stands to the log that it names. An index in a file may be a copy, a backup or what
// a power cut has left, so this trusts nothing, and works on one that cannot be opened.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "engine/log/buffer.hpp"
#include "engine/log/files.hpp"

namespace shmtree::detail {

/// What an index knows of its log.
struct LogLink {
  std::string directory;
  std::uint64_t log_id = 0;
  std::uint64_t index_id = 0;
  std::uint64_t succession = 0;
  FileEnd end;
};

/// None if the segment is no index, or has no log.
std::optional<LogLink> log_link_of(const shm::Segment& segment);

/// Of a file's identity, what outlasts a restart and a renaming, and no copy has.
std::uint64_t file_digest_of(const shm::Segment& index);

/// What lets this index, and no copy of it, take the log from the one that `settings` name.
std::uint64_t succession_of(const shm::Segment& heir, const LogSettings& settings);

/// Whether the log is this index's, or is that of an index which had the same log and this name.
bool is_log_of(const shm::Segment& segment, const LogLink& link, const LogOwner& owner);
/// The log that an index names, if that is whole, and is_log_of() it.
std::optional<LogOwner> own_log_of(const shm::Segment& segment);

/// Whether the directory that it names has some other index's log. False if that cannot be read.
bool is_log_of_another(const shm::Segment& segment);

/// Whether its own log has gone on without it: it is an old copy of a file, or the process that was
/// replacing it has died. False too if the log cannot be read, or is itself an older copy.
bool is_behind_its_log(const shm::Segment& segment);

}  // namespace shmtree::detail
