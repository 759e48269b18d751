// Reading through a view. It searches the tree of its instant, page by page, and takes no latch.
#pragma once

#include <optional>
#include <string>

#include "engine/tree/overflow.hpp"
#include "engine/tree/search_optimistic.hpp"
#include "engine/view/old_pages.hpp"
#include "engine/view/table.hpp"

namespace shmtree::detail {

/// Returns visit(NodeView) for the page as it was, or nothing if a writer has come between.
template <class Store, class Visit>
std::optional<Step> try_visit_as_of(Worker<Store>& worker, ViewId view, Page page, Visit visit) {
  const UnorderedReads validated_below;
  auto frame = worker.store.pin(page);
  const Version version = version_at_rest(frame.control());
  if (!is_newer(worker.index, frame.control(), view.epoch)) {
    if (version.changing()) {
      wait_for_change(worker, frame.control(), page, version);
      return std::nullopt;
    }
    frame.load();
    const Step step = visit(worker.node(frame));
    return frame.control().still_at(version) ? std::optional(step) : std::nullopt;
  }
  const Page copy = find_old_page(worker, worker.index.superblock().views[view.slot], page).copy;
  if (copy == Page::none) {
    require_open(worker.index, view);
    worker.index.throw_corrupt(page, "it has changed, and no copy was kept for a view");
  }
  frame = worker.store.pin(copy);
  frame.load();
  shm::point("view.old_page");
  Hints hints;
  return visit(worker.node(frame).with_own_hints(hints));
}

/// Calls read(NodeView, Spot), perhaps many times and on torn bytes. The last call saw the truth.
template <class Store, class Read>
void read_leaf_as_of(Worker<Store>& worker, ViewId view, const Goal& goal, Read read) {
  const auto visit = [&](const NodeView& node) {
    const Step step = take_step(node, goal);
    if (step.way == Step::Way::here) read(node.as_of(view.time), step.spot);
    return step;
  };
  Page page = Page::root;
  Retries retries(worker.index, worker.deadline);
  for (std::uint64_t hops = 0;;) {
    if (hops == 0) goal.restart();
    const std::optional<Step> step = try_visit_as_of(worker, view, page, visit);
    require_open(worker.index, view);
    if (step && step->way == Step::Way::here) return;
    step ? worker.index.check_hop(page, step->next, hops) : retries.lose_at(page);
    page = step ? step->next : Page::root;
    hops = step ? hops + 1 : 0;
  }
}

template <class Store>
void read_large_as_of(Worker<Store>& worker, ViewId view, StoredValue stored, std::string& value) {
  const LargeValue large = stored.as_large();
  value.clear();
  {
    const UnorderedReads validated_below;
    append_value(worker, stored, value);
  }
  require_open(worker.index, view);
  if (value.size() != large.size) worker.index.throw_corrupt(large.first, "a value is cut short");
}

}  // namespace shmtree::detail
