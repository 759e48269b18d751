// Writing a snapshot.
#pragma once

#include <cstdint>
#include <string>

#include "engine/calls/engine.hpp"
#include "engine/snapshot/format.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {

/// A file that nobody can see yet, and that will admit just those whom `model` admits.
shm::Segment draft_beside(const std::string& name, const shm::Segment& model);

class SnapshotWriter {
 public:
  SnapshotWriter(const std::string& name, const shm::Segment& index)
      : file_(draft_beside(name, index)) {}

  /// Keys must ascend.
  void append(const Write& entry);
  /// Scans the whole of `source`.
  void copy_entries(Engine& source);
  /// Gives the file its name, durably.
  const SnapshotHeader& publish();
  const SnapshotHeader& publish_as_checkpoint(std::uint64_t log_id, std::uint32_t log_file);

 private:
  void end_block();

  shm::Segment file_;
  SnapshotHeader header_;
  std::string block_;
  std::size_t block_size_ = 0;
};

}  // namespace shmtree::detail
