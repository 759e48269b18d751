// Taking an index from format 1 to format 2. No page changes: the work is to shut out
// release 1.0.0, which would neither keep old pages for views nor finish a dead thread's commit.
#pragma once

#include "engine/attachment/deadline.hpp"

namespace shmtree::detail {

/// The dead should have been swept. Throws, and leaves format 1, if release 1.0.0 is attached.
void upgrade_format(Attachment& index, Deadline& deadline);

}  // namespace shmtree::detail
