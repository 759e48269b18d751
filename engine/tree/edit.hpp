// The one way in which a change to a node of the tree begins, and in which its entries change.
#pragma once

#include <cstdint>

#include "engine/tree/latches.hpp"

namespace shmtree::detail {

/// Takes these nodes out of readers' sight, for one change.
template <class Store, class... Locks>
[[gnu::always_inline]] inline void begin_change(Worker<Store>& worker, Locks&... nodes) {
  for (;;) {
    (nodes.begin_change(), ...);
    const std::uint32_t epoch = watched_epoch(worker);
    if (epoch == 0 || ((nodes.control().epoch.get() == epoch) && ...)) [[likely]]
      return;
    // The hook may have to wait, and readers should not wait with it.
    (nodes.end_change(), ...);
    (before_first_change(worker, nodes.frame(), epoch), ...);
  }
}

/// Calls change(), which must leave the node saved, while readers cannot see the node.
template <class Store, class Change>
[[gnu::always_inline]] inline void change_entries(Worker<Store>& worker, WriteLock<Store>& node,
                                                  Change change) {
  begin_change(worker, node);
  change();
  after_entries_change(worker, node.frame());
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
