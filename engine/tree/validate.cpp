#include "engine/tree/validate.hpp"

#include "engine/node/invariants.hpp"

namespace shmtree::detail {

void validate_outline(const Attachment& index, Page page, const NodeView& node) {
  const std::string_view fault = fault_in_header(node, index.geometry);
  if (!fault.empty()) index.throw_corrupt(page, fault);
}

void validate_node(const Attachment& index, Page page, const NodeView& node) {
  if (node.deleted() || !node.is_last()) index.check_hop(page, node.link());
  if (node.contents() == Contents::deleted_node) return;
  const std::string_view fault = fault_in_node(node, index.geometry);
  if (!fault.empty()) index.throw_corrupt(page, fault);
  for (std::uint32_t i = 0; i < node.count() && !node.is_leaf(); ++i) {
    index.check_hop(page, node.child(i));
  }
}

}  // namespace shmtree::detail
