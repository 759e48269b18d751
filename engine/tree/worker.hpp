// The context of one tree operation: whose record it runs under, and how long it will wait.
#pragma once

#include "engine/attachment/deadline.hpp"
#include "engine/node/node.hpp"
#include "engine/tree/validate.hpp"

namespace shmtree::detail {

/// Recovery runs the ordinary code, in a Worker that has the dead thread's record and number.
template <class Store>
struct Worker {
  using Frame = typename Store::Frame;

  Attachment& index;
  Store& store;
  ThreadRecord& record;
  Owner owner;
  Deadline& deadline;
  bool adopted = false;  ///< Then it validates each node before it acts on it.

  [[nodiscard]] const Geometry& geometry() const { return index.geometry; }
  [[nodiscard]] Node node(const Frame& frame) const {
    return {frame.data(), index.geometry.node_size};
  }
  void validate(Page page, const NodeView& whole) const {
    if (adopted) validate_node(index, page, whole);
  }
};

}  // namespace shmtree::detail
