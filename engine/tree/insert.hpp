// Making room for an entry by the paper's clean-up, and inserting in a branch.
#pragma once

#include <string_view>

#include "engine/tree/publish.hpp"
#include "engine/tree/search.hpp"

namespace shmtree::detail {

/// Builds the node aside, without its deleted entries and with the new one. No page if it should
/// split instead.
template <class Store>
Page build_cleaned_up(Worker<Store>& worker, const Node& node, Spot spot, std::string_view key,
                      StoredValue value) {
  const Blueprint blueprint = Blueprint::with_entry(node, spot, key, value);
  const std::size_t size = blueprint.size();
  if (size > node.size()) return Page::none;
  // A node of small entries that would be left almost full would soon need cleaning again.
  if (size > node.size() - node.size() / 16 && node.live() > 3 &&
      if_there_is_room([&] { Allocator(worker, 2, Draw::ordinary); })) {
    return Page::none;
  }
  return build_in(worker, borrow_scratch(worker), blueprint, node.link()).page();
}

/// Within a change to `target`.
template <class Store>
void commit_clean_up(Worker<Store>& worker, Page target, Page cleaned) {
  commit_publication(worker, target, cleaned);
  worker.record.count(Event::cleanup);
}

/// For a key that the branch does not have. False if it has to be split first.
template <class Store>
bool try_insert_child(Worker<Store>& worker, Locked<Store>& at, std::string_view key, Page page) {
  const ChildValue child(page);
  const Node node = at.lock.node();
  if (node.has_room(at.spot, key, child.stored())) {
    edit_branch(worker, at.lock,
                [&](Node branch) { branch.insert<WordPair>(at.spot.index, key, child.stored()); });
    return true;
  }
  const Page cleaned = build_cleaned_up(worker, node, at.spot, key, child.stored());
  if (cleaned == Page::none) return false;
  begin_change(worker, at.lock.frame());
  commit_clean_up(worker, at.lock.page(), cleaned);
  end_change(worker, at.lock.frame());
  return true;
}

}  // namespace shmtree::detail
