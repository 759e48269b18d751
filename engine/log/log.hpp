// A handle's use of its index's log. It is a redo log of writes over a checkpoint: after a restart
// the index is thrown away, and built again from the two.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <span>
#include <string>

#include "engine/log/buffer.hpp"
#include "engine/log/frame_writer.hpp"
#include "engine/log/lazy.hpp"
#include "engine/log/lock.hpp"
#include "engine/write/request.hpp"

namespace shmtree::detail {

/// Ends a write before it has changed anything, since the log has something to do that must not be
/// done under a latch. The caller lets go of all, calls Log::prepare(), and tries again.
struct LogNotReady : std::exception {
  LogNotReady() = default;
  /// For writes that are too large for one entry.
  explicit LogNotReady(std::span<const Write> writes);

  std::string in_pieces;  ///< What is to be sent ahead.
};

/// Threads may share it. All but its constructor need the log's pages to have been set aside.
class Log {
 public:
  explicit Log(Attachment& index) : index_(index) { index.log = this; }

  // log.cpp: whose log it is.

  LogBuffer& buffer() {
    LogBuffer* const mapped = buffer_.get();
    return mapped != nullptr ? *mapped : map_buffer();
  }
  LogControl& control() { return buffer().control(); }
  [[nodiscard]] std::string directory() { return text_in(control().directory); }

  /// Gives the log to this index, which has none yet and is to switch it on next. `settings` are
  /// saved, with the index's name and identity.
  void start(const LogClaim& claim, const LogSettings& settings, const FileEnd& end);
  /// The same without a write to the disk, which has no room. The first to join once it has room
  /// saves the settings, and until then writes are refused for this reason.
  void start_later(const LogClaim& claim, const LogSettings& settings, const FileEnd& end,
                   std::string_view reason);
  /// Makes this handle a user of the log, unless it is one. Throws if the log is not this index's.
  LogLock& join(Deadline& deadline);
  [[nodiscard]] bool is_user() const { return lock_.get() != nullptr; }

  /// Writes the index's name and settings to the directory.
  void save_settings(Deadline& deadline);
  void save_settings_if_changed(Deadline& deadline);

  /// Throws ErrorCode::log_failed if it has.
  void refuse_if_failed() {
    if (control().failed.get() != 0) refuse_as_failed();
  }

  // append.cpp: the way into the buffer. The first two are called within the change.

  void begin_entry(const LogCaller& caller, std::span<const Write> writes,
                   EntryHeader::Evidence evidence);
  /// Returns the position after the entry.
  std::uint64_t finish_entry(ThreadRecord& record);
  void prepare(const LogCaller& caller, const LogNotReady& need);
  [[nodiscard]] bool has_written() const { return has_written_.load(std::memory_order_relaxed); }

  // flush.cpp: the way to the disk. The caller holds no latch.

  /// Whether acknowledge() would have anything to do.
  [[nodiscard]] bool needs_flush(std::uint64_t position) {
    const LogControl& shared = control();
    return shared.durability.get() == Durability::write ||
           position >= shared.drained.get() + buffer().capacity() / 4;
  }
  /// Whether it would, or a checkpoint may have fallen due since note_attention().
  [[nodiscard]] bool needs_attention(std::uint64_t position) {
    return needs_flush(position) ||
           control().logged_bytes.get() != attended_bytes_.load(std::memory_order_relaxed);
  }
  void note_attention() {
    attended_bytes_.store(control().logged_bytes.get(), std::memory_order_relaxed);
  }
  /// Waits for as much as the index's durability promises. Throws ErrorCode::not_durable.
  void acknowledge(const LogCaller& caller, std::uint64_t position);
  /// Makes every write so far durable.
  void sync(const LogCaller& caller);
  /// Sends all later entries to a file that has none yet, and returns where that begins. After a
  /// failure the earlier ones are dropped, and only a checkpoint can make up for them.
  FileEnd begin_file(const LogCaller& caller);
  /// Ends a failure, once a checkpoint has all that came before `begun`.
  void resume(const LogCaller& caller, const FileEnd& begun);

 private:
  friend class Flusher;
  enum class Depth : std::uint8_t { written, durable };

  LogBuffer& map_buffer();
  void set_up_control(const LogClaim& claim, const LogSettings& settings, const FileEnd& end);
  void save_as_owner(LogSettings settings);
  /// Does what start_later() has left.
  void succeed(Deadline& deadline);
  LogOwner require_ownership();
  /// What should take the place of `saved`.
  LogOwner present_owner(const LogOwner& saved);
  [[noreturn]] void refuse_use(const std::string& fault);
  [[noreturn]] void refuse_as_failed();

  void append_piece(const LogCaller& caller, std::string_view bytes, PieceHeader::Place place);
  /// Takes the entries before `position` that far.
  void flush(const LogCaller& caller, std::uint64_t position, Depth depth);

  Attachment& index_;
  Lazy<LogBuffer> buffer_;
  Lazy<LogLock> lock_;
  Lazy<FrameWriter> file_;           ///< Under the flush latch.
  std::uint64_t checked_stamp_ = 0;  ///< Of the other files, when they were found whole. Likewise.
  std::atomic<bool> has_written_ = false;
  std::atomic<std::uint64_t> attended_bytes_ = ~std::uint64_t{0};
};

/// What a rebuilt index would need to be like this one. The log's own fields are left out.
LogSettings settings_of(const Attachment& index);

/// Whether the index counts on bytes in its log that a power cut could take.
bool has_unsynced_frames(const Attachment& index);

}  // namespace shmtree::detail
