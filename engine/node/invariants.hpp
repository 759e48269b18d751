// The invariants of one node by itself (see engine/format/node_layout.hpp).
#pragma once

#include <string_view>

#include "engine/format/geometry.hpp"
#include "engine/node/view.hpp"

namespace shmtree::detail {

/// The first invariant that a live node breaks, or nothing. The bytes must not be changing.
std::string_view fault_in_node(const NodeView& node, const Geometry& geometry);

/// Only those of its header, which hold during a change in place too.
std::string_view fault_in_header(const NodeView& node, const Geometry& geometry);

}  // namespace shmtree::detail
