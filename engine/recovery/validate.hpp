// Recovery runs unasked, as part of attaching, and changes pages. So it trusts nothing: in a
// damaged segment it must end in an error, not write wherever the damage points.
#pragma once

#include "engine/attachment/attachment.hpp"

namespace shmtree::detail {

/// Throws unless a dead thread's record is sound, and its transfer too if it holds page zero.
void validate_record(const Attachment& index, Owner owner);

}  // namespace shmtree::detail
