// Taking entries from the buffer to the disk, under the flush latch. A flusher may die anywhere:
// the next one writes the same entries at the same place.
#pragma once

#include <cstdint>
#include <span>

#include "engine/log/log.hpp"

namespace shmtree::detail {

/// All but its two ways of locking need the latch, which it holds until it goes.
class Flusher {
 public:
  Flusher(Log& log, const LogCaller& caller)
      : log_(log), ring_(log.buffer()), control_(ring_.control()), caller_(caller) {}
  Flusher(const Flusher&) = delete;
  Flusher& operator=(const Flusher&) = delete;
  ~Flusher() { control_.flush_latch.unlock_if_owned_by(caller_.owner); }

  [[nodiscard]] bool try_lock();
  void lock();

  [[nodiscard]] const FileEnd& end() const { return end_; }

  /// Writes out the finished entries before `limit`, or drops them if the log has failed. Returns
  /// the writer of the first that is unfinished.
  Owner drain(std::uint64_t limit);
  /// Makes what has been written out durable.
  void sync();
  /// Makes the next file. The arguments are as in LogFileHeader.
  void begin_file(std::uint64_t previous_end, std::uint32_t first_needed);

 private:
  void set_end(const FileEnd& end) { control_.set_end(end_ = end); }
  const FrameWriter& file();
  void check_files();
  [[noreturn]] void fail_log(const std::exception& cause);
  template <class Action>
  void failing_log_with(Action action);

  Log& log_;
  const LogBuffer& ring_;
  LogControl& control_;
  const LogCaller& caller_;
  FileEnd end_;
};

}  // namespace shmtree::detail
