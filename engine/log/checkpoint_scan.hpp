// The scan of a checkpoint, which must end however slow it is beside the writers.
//
// A plain scan may chase a queue for ever, since new keys keep coming just ahead of it. But a
// checkpoint needs only the keys that are there throughout: the log has the others. So it may skip
// any range that it has once seen empty. Now and then it notes the greatest key under each prefix
// of the key that it has reached, and leaves that prefix when it gets there.
#pragma once

#include "engine/calls/engine.hpp"
#include "engine/snapshot/writer.hpp"

namespace shmtree::detail {

/// Appends every entry that nobody writes to meanwhile, and some of the others.
void scan_for_checkpoint(LeafEngine& source, SnapshotWriter& writer);

}  // namespace shmtree::detail
