// Reading a snapshot, a verified block at a time.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "engine/calls/engine.hpp"
#include "engine/snapshot/format.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {

class SnapshotReader {
 public:
  /// Throws unless the header is sound. `remedy` ends each message about damage.
  explicit SnapshotReader(const std::string& name,
                          const char* remedy = "restore from another copy, or take a new snapshot");

  [[nodiscard]] const SnapshotHeader& header() const { return header_; }

  /// Visits the entries of each block, which an index of this geometry can take.
  void read_blocks(const Geometry& geometry,
                   const std::function<void(std::span<const Write>)>& visit);
  /// Puts every entry that has not expired. If it throws, it has put those of the sound blocks.
  void copy_entries(Engine& target);

 private:
  [[noreturn]] void refuse(const std::string& fault) const;
  [[noreturn]] void refuse_block() const;
  void read_header();
  void read_block();
  void decode_block(const Geometry& geometry);

  shm::Segment file_;
  const char* remedy_;
  SnapshotHeader header_;
  std::uint64_t offset_ = sizeof(SnapshotHeader);
  std::uint64_t entries_read_ = 0;
  std::uint32_t checksum_ = 0;
  std::string block_;
  std::vector<Write> entries_;
  std::string last_key_;
};

}  // namespace shmtree::detail
