// Writing one of a log's files. It keeps no position: processes take turns, and pass on a FileEnd.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "engine/log/buffer.hpp"
#include "engine/log/format.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {

class FrameWriter {
 public:
  /// Opens the file that `end` is in. If that is still to be made, makes it durably, so that it
  /// admits whom `model` does, and moves `end` to after its header.
  FrameWriter(LogControl& control, FileEnd& end, const shm::Segment& model);

  [[nodiscard]] std::uint32_t number() const { return number_; }

  /// Throws unless the file has its name, and the frame before `end`.
  void require_intact(const FileEnd& end) const;

  /// `frame` starts with room for its header. Throws if the frame before it has gone.
  void append(std::span<char> frame, FileEnd& end) const;
  /// A sync that makes the file longer has to write the file system's journal too.
  void zero_ahead(FileEnd& end) const;
  void sync() const { file_.sync_data(); }
  /// After a sync, writes the empty frame that says so.
  void seal(const FileEnd& end) const;
  /// After a failed sync its frames stay in the kernel's cache, where a rebuild would find them and
  /// go on after them. This cuts them off, if it can.
  void disown_unsynced(const FileEnd& end) const;

 private:
  void require_frames_up_to(const FileEnd& end) const;
  void close_previous(const FileEnd& end) const;
  [[nodiscard]] FrameHeader header_for(std::string_view entries, const FileEnd& end) const;

  LogControl& control_;
  std::uint32_t number_;
  shm::Segment file_;
};

}  // namespace shmtree::detail
