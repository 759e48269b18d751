// The log's part of the segment: a control block, and a ring through which entries pass on their
// way to the disk. Positions in the ring only rise.
//
// 1. An entry gets its place while its leaves are locked and hidden, so the log has the writes in
//    an order in which they could have happened.
// 2. It is unfinished until its change has been made. Flushing stops at it.
// 3. If its writer dies, recovery keeps as much of it as has happened (recover.hpp).
// 4. The append latch is held for a few stores, and its holder waits for nothing.
#pragma once

#include <shmtree/options.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "engine/attachment/deadline.hpp"
#include "libshm/name.hpp"

namespace shmtree::detail {

/// A thread, as the log needs it.
struct LogCaller {
  ThreadRecord& record;
  Owner owner;
  Deadline& deadline;
  shm::Waiter& waiter;  ///< Recovers a dead thread that is in the way, and minds the deadline.
};

/// How far the ring has been written out.
struct FileEnd {
  std::uint64_t position = 0;
  std::uint64_t total = 0;   ///< The bytes of all frames so far, in all files.
  std::uint64_t offset = 0;  ///< 0 while the file is still to be made.
  std::uint64_t synced = 0;
  std::uint64_t zeroed = 0;  ///< Up to here the file has blocks, so a sync need not allocate.
  std::uint64_t previous_end = 0;
  std::uint32_t file = 0;
  std::uint32_t first_needed = 0;
  std::uint32_t checksum = 0;

  /// The first file that has not been made.
  [[nodiscard]] std::uint32_t next_file() const { return offset == 0 ? file : file + 1; }
  bool operator==(const FileEnd&) const = default;
};

inline std::string text_in(std::span<const char> field) {
  return {field.begin(), std::ranges::find(field, '\0')};
}

using Message = std::array<char, 1024>;

inline void set_text(Message& field, std::string_view text) {
  field = {};
  text.copy(field.data(), field.size() - 1);
}

/// For people to read. It changes in a checkpoint's turn.
struct CheckpointAttempt {
  Shared<Owner> taker;  ///< Until it ends, or for ever if it dies.
  Shared<std::uint64_t> process_id;
  Shared<WallTime> begun;
  Shared<WallTime> failed;  ///< When the last one did, or 0.
  /// LogControl::checkpoint_time as of the last change here. If that has moved on, so has the log.
  Shared<WallTime> follows;
  Message failure;
};

struct LogControl {
  // Set before the log is switched on.
  std::uint64_t log_id;
  std::uint64_t index_id;
  std::array<char, shm::max_file_name_size + 1> directory;
  Shared<Durability> durability;

  alignas(64) shm::Latch append_latch;
  Shared<std::uint64_t> tail;

  // These change under the flush latch, which is held while its holder waits for the disk.
  alignas(64) shm::Latch flush_latch;
  Shared<std::uint32_t> current_end;
  std::array<FileEnd, 2> ends;  ///< One is rewritten while the other stands.

  alignas(64) Shared<std::uint64_t> drained;  ///< At most the current end's position.
  Shared<std::uint64_t> durable;
  Shared<std::uint64_t> logged_bytes;
  Shared<std::uint32_t> file;
  Shared<std::uint32_t> failed;  ///< Then no write is accepted until a checkpoint has succeeded.
  Message failure;

  // These change in a checkpoint's turn.
  alignas(64) Shared<std::uint64_t> next_checkpoint;  ///< In logged bytes.
  Shared<std::uint64_t> bytes_in_use;                 ///< By the index, when that was set.
  Shared<std::uint64_t> last_checkpoint;
  Shared<std::uint64_t> checkpoint_size;  ///< 0 before the first.
  Shared<WallTime> checkpoint_time;

  // Release 1.1.0 leaves the rest as it finds it, and 0 in an index that it makes.

  alignas(64) Shared<std::uint64_t> last_frame;  ///< Where that most likely starts in its file.
  /// What the settings are to say, if a rebuild has had to give the index another maximum size.
  Shared<std::uint64_t> chosen_max_size;
  /// While a rebuild has had no room to name the index in the settings: see succession_of().
  /// `failure` then says why.
  Shared<std::uint64_t> succession;
  CheckpointAttempt attempt;

  [[nodiscard]] FileEnd end() const { return ends[current_end.get() % 2]; }
  void set_end(const FileEnd& end);
};

/// It is followed by encoded writes, and then by padding up to a multiple of its size.
struct alignas(8) EntryHeader {
  /// What shows how much of an entry has happened.
  enum class Evidence : std::uint16_t {
    finished,
    none,            ///< It is still being filled in.
    leaf,            ///< Its writes, in order, are of the one leaf that is changing.
    incoming_value,  ///< Its large value has gone to its leaf.
    commit,          ///< Its commit has been decided.
  };

  std::uint16_t size;
  std::uint16_t kept;  ///< The bytes that count, once it is finished.
  Owner writer;
  Evidence evidence;

  [[nodiscard]] std::uint64_t stride() const { return (sizeof(EntryHeader) + size + 7) & ~7ULL; }
};

class LogBuffer {
 public:
  static constexpr std::size_t max_entry_size = std::size_t{32} * 1024;
  static constexpr std::uint64_t first_position = sizeof(EntryHeader);

  /// The log's pages must have been set aside.
  explicit LogBuffer(const Attachment& index);

  [[nodiscard]] LogControl& control() const { return *reinterpret_cast<LogControl*>(start_); }
  [[nodiscard]] std::uint64_t capacity() const { return capacity_; }

  [[nodiscard]] Shared<EntryHeader>& header_at(std::uint64_t position) const {
    return *reinterpret_cast<Shared<EntryHeader>*>(address_of(position));
  }
  [[nodiscard]] char* bytes_at(std::uint64_t position) const {
    return address_of(position) + sizeof(EntryHeader);
  }

  /// No sound entry does.
  [[nodiscard]] bool wraps(std::uint64_t position, EntryHeader entry) const {
    return (position & (capacity_ - 1)) + entry.stride() > capacity_;
  }

  /// Gives the caller an unfinished entry, and notes it in the record. False if there is no room,
  /// or if the log has failed.
  bool try_reserve(const LogCaller& caller, std::size_t size) const;
  void finish(std::uint64_t position, std::size_t kept) const {
    EntryHeader header = header_at(position).get();
    header.kept = kept;
    header.evidence = EntryHeader::Evidence::finished;
    header_at(position).set(header);
  }
  /// The header of the thread's latest entry, if that is unfinished.
  [[nodiscard]] std::optional<EntryHeader> unfinished_entry_of(const ThreadRecord& record,
                                                               Owner owner) const;

 private:
  [[nodiscard]] char* address_of(std::uint64_t position) const {
    return start_ + Geometry::log_control_size + (position & (capacity_ - 1));
  }

  shm::Mapping mapping_;
  char* start_;
  std::uint64_t capacity_;
};

/// Holds the append latch.
class AppendLock {
 public:
  AppendLock(LogControl& control, const LogCaller& caller) : latch_(control.append_latch) {
    if (!latch_.try_lock(caller.owner)) latch_.lock(caller.owner, caller.waiter);
  }
  AppendLock(const AppendLock&) = delete;
  AppendLock& operator=(const AppendLock&) = delete;
  ~AppendLock() { latch_.unlock(); }

 private:
  shm::Latch& latch_;
};

static_assert(sizeof(LogControl) <= Geometry::log_control_size && sizeof(EntryHeader) == 8);

}  // namespace shmtree::detail
