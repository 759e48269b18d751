// The one way in which a node's entries change.
#pragma once

#include "engine/tree/latches.hpp"

namespace shmtree::detail {

/// Calls change(), which must leave the node saved, while readers cannot see the node.
template <class Store, class Change>
[[gnu::always_inline]] inline void change_entries(Worker<Store>& worker, WriteLock<Store>& node,
                                                  Change change) {
  before_entries_change(worker, node);
  change();
  after_entries_change(worker, node);
  node.end_change();
}

/// The same for a change in place, by edit(Node).
template <class Store, class Edit>
[[gnu::always_inline]] inline void edit_in_place(Worker<Store>& worker, WriteLock<Store>& node,
                                                 Edit edit) {
  change_entries(
      worker, node, [&]() __attribute__((always_inline)) {
        edit(node.node());
        node.save();
      });
}

}  // namespace shmtree::detail
