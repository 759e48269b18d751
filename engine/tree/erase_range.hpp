// Erasing a range, under one WriteLock for each leaf.
#pragma once

#include <cstdint>

#include "engine/tree/erase.hpp"
#include "engine/tree/window.hpp"

namespace shmtree::detail {

/// Erases the window's keys in its next leaf, and returns how many. A worker can have only one
/// large value on its way out, so this stops after one.
template <class Store>
std::uint64_t erase_slice(Worker<Store>& worker, Window& window) {
  Locked<Store> at = lock_node(worker, {window.probe()});
  Slice slice;
  window.cut(at.lock.node(), at.spot, slice);
  std::uint64_t erased = 0;
  if (window.first_live(at.lock.node(), slice)) {
    schedule_tidying(worker, at.lock);
    edit_in_place(worker, at.lock, [&](Node leaf) {
      for (std::uint32_t i = slice.begin; i < slice.end; ++i) {
        if (!NodeView::is_present(leaf.slot(i))) continue;
        leaf.erase(i, [&](StoredValue old) { note_outgoing(worker, old); });
        ++erased;
        if (worker.record.chains.outgoing.get() != Page::none) {
          leaf.key(leaf.slot(i), slice.border);
          break;
        }
      }
    });
  }
  window.pass(slice);
  return erased;
}

}  // namespace shmtree::detail
