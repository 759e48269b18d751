// Reading a log's directory back into an index.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "engine/calls/engine.hpp"
#include "engine/snapshot/reader.hpp"

namespace shmtree::detail {

struct Replayed {
  SnapshotHeader checkpoint;
  std::uint64_t bytes = 0;  ///< Of all the frames since the checkpoint.
  std::uint32_t last_file = 0;
  std::uint64_t end = 0;  ///< Of the frames of that file.
};

using WriteVisitor = std::function<void(const Write&)>;

SnapshotReader open_checkpoint(const std::string& directory);
/// Visits the writes that follow a checkpoint, up to a torn tail if there is one. Throws
/// ErrorCode::corrupt at damage.
Replayed read_writes(const std::string& directory, const SnapshotHeader& checkpoint,
                     const Geometry& geometry, const WriteVisitor& visit);

/// Puts the checkpoint's entries in an empty index, and makes the writes that follow. If it throws
/// at damage, it has done all that came before it.
Replayed replay(const std::string& directory, Engine& target);

}  // namespace shmtree::detail
