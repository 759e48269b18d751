// Recovery runs unasked, as part of attaching, and changes pages. So it trusts nothing: in a
// damaged segment it must end in an error, not write wherever the damage points. Each of these
// throws.
#pragma once

#include "engine/handle/attachment.hpp"
#include "engine/node/view.hpp"

namespace shmtree::detail {

/// A dead thread's record, and its transfer if it died holding page zero.
void vet_record(const Attachment& index, Owner owner);
/// The layout of a node that may have been left half changed.
void vet_outline(const Attachment& index, Page page, const NodeView& node);
/// A node that is whole, live or deleted, and the pointers in it.
void vet_node(const Attachment& index, Page page, const NodeView& node);

}  // namespace shmtree::detail
