// What a worker that acts for a dead thread checks before it trusts a node. Each of these throws.
#pragma once

#include "engine/attachment/attachment.hpp"
#include "engine/node/view.hpp"

namespace shmtree::detail {

/// The layout of a node that may have been left half changed.
void validate_outline(const Attachment& index, Page page, const NodeView& node);
/// A node that is whole, live or deleted, and the pointers in it.
void validate_node(const Attachment& index, Page page, const NodeView& node);

}  // namespace shmtree::detail
