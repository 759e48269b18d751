// Preparing a locked leaf's share of a commit, so that what is left needs no room and cannot fail.
// Nothing here changes what a reader finds.
#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/node/packing.hpp"
#include "engine/transaction/journal.hpp"
#include "engine/write/change.hpp"
#include "engine/write/plan.hpp"

namespace shmtree::detail {

/// A Write, with its value as the leaf is to store it.
struct StoredWrite {
  std::string_view key;
  std::optional<StoredValue> value;  ///< None erases.
};

/// The leaf's entries as the writes leave them. `keys` receives the bytes of the old keys.
std::vector<LeafEntry> merge_writes(const NodeView& leaf, std::span<const StoredWrite> writes,
                                    std::string& keys);

template <class Store>
class Stager {
 public:
  using Frame = typename Store::Frame;

  Stager(Worker<Store>& worker, Journal& journal) : worker_(worker), journal_(journal) {}

  /// The writes are in order, and all belong in this leaf.
  Obstacle stage(Page page, std::span<const StoredWrite> writes) {
    Frame leaf = worker_.store.pin(page);
    leaf.load();
    const std::size_t journal_size = journal_.size();
    const std::size_t dropped_count = dropped_.size();
    if (try_in_place(leaf, writes)) return {};
    journal_.cut_back_to(journal_size);
    dropped_.resize(dropped_count);
    return rebuild(leaf, writes);
  }

  /// After the last leaf. It saves the journal. The values that the commit drops will make one
  /// chain.
  void finish() {
    for (std::size_t i = 1; i < dropped_.size(); ++i) {
      journal_.add(Action::link, end_of_chain(worker_, dropped_[i - 1]).last, dropped_[i]);
    }
    if (!dropped_.empty()) worker_.record.commit.dropped.set(dropped_.front());
    if (journal_.has_later_steps() || !dropped_.empty()) before_leaving_work(worker_);
    journal_.save(worker_);
    // The reserve is for a few postings. Many need room of their own, though branches may be left
    // half full, and have branches above them.
    const std::uint64_t branches =
        4 * posted_bytes_ / (worker_.geometry().node_size - prefix_offset);
    if (branches > 0) Allocator(worker_, branches, Draw::ordinary);
  }

 private:
  /// A leaf's share so far.
  struct Share {
    Frame& leaf;
    Node node;
    Tally tally{node};
    std::uint32_t erased = 0;
    std::uint32_t inserted = 0;
  };

  /// New records go in the leaf's free room, and new keys get slots that are marked deleted. If it
  /// gives up halfway, those are rubbish like any other.
  bool try_in_place(Frame& leaf, std::span<const StoredWrite> writes) {
    Share share{leaf, worker_.node(leaf)};
    const bool fits = std::ranges::all_of(
        writes, [&](const StoredWrite& write) { return try_write_in_place(share, write); });
    if (leaf.control().changing()) {
      worker_.save(leaf);
      end_change(worker_, leaf);
    }
    if (fits && needs_tidying(worker_, share.node, share.tally, share.erased)) add_tidying(leaf);
    return fits;
  }

  bool try_write_in_place(Share& share, const StoredWrite& write) {
    constexpr std::uint32_t most_inserts = 32;  // Each moves slots, so more are quicker rebuilt.
    auto& [leaf, node, tally, erased, inserted] = share;
    const Spot spot = node.locate(write.key);
    const StoredValue old = node.stored_at(spot);
    note_dropped(old);
    if (!write.value) {
      if (!old.exists()) return true;
      tally.drop(node, node.slot(spot.index));
      erased += 1;
      journal_.add_erase(leaf.page(), spot.index);
      return true;
    }
    const Room room = room_for(node, spot, write.key, *write.value, old, longest_inline_value);
    if (room == Room::none || (room == Room::free_space && ++inserted > most_inserts)) return false;
    if ((room == Room::free_space || old.age() != 0) && !leaf.control().changing()) {
      begin_silent_change(worker_, leaf);
    }
    if (room == Room::old_value) {
      if (old.age() != 0) Node::set_age(old, 0);
      journal_.add(Action::overwrite, leaf.page(), old.bytes.data() - node.page(),
                   write.value->bytes);
      return true;
    }
    if (old.exists()) tally.drop(node, node.slot(spot.index));
    const Slot fresh = node.stage(spot, write.key, *write.value);
    tally.add(node, fresh);
    journal_.add(Action::set_slot, leaf.page(), spot.index, fresh.bits);
    return true;
  }

  /// The new contents are built in a page on loan, and what does not fit in new right siblings.
  Obstacle rebuild(Frame& leaf, std::span<const StoredWrite> writes) {
    const Node node = worker_.node(leaf);
    for (const StoredWrite& write : writes) note_dropped(node.stored_at(node.locate(write.key)));
    std::string keys;
    const std::vector<LeafEntry> entries = merge_writes(node, writes, keys);
    const bool appends = entries.back().key.data() == writes.back().key.data() &&
                         !node.locate(writes.back().key).exact;
    std::vector<LeafPart> parts =
        pack_leaves(entries, node.leaf_fence(), node.size(), appends ? Fill::full : Fill::even);
    if (parts.size() > 1 &&
        !if_there_is_room([&] { Allocator(worker_, parts.size(), Draw::ordinary); })) {
      parts = pack_leaves(entries, node.leaf_fence(), node.size(), Fill::full);
    }
    if (parts.size() > 1 && !leaf.control().parent.try_lock(worker_.owner)) {
      return {leaf.page(), Level::leaf};
    }

    const std::vector<Page> pages = take_pages(parts.size());
    for (std::size_t i = 0; i < parts.size(); ++i) {
      build_in(worker_, pages[i], [&](char* page) {
        parts[i].build(page, node.size(), i + 1 < parts.size() ? pages[i + 1] : node.link());
      });
    }
    journal_.add(Action::replace, leaf.page(), pages.front());
    for (std::size_t i = 1; i < parts.size(); ++i) {
      journal_.add(Action::link, pages[i], Page::none);
      journal_.add(Action::post, i == 1 ? leaf.page() : pages[i - 1], pages[i]);
      posted_bytes_ += entry_size(parts[i - 1].fence.size(), child_size, 0);
    }
    if (parts.size() > 1) {
      journal_.add(Action::release, pages.back(), Page::none);
    } else if (entries.size() < node.live()) {
      add_tidying(leaf);
    }
    return {};
  }

  /// The first is on loan, and the others will join the tree.
  std::vector<Page> take_pages(std::size_t count) {
    CommitState& commit = worker_.record.commit;
    std::vector<Page> pages = {Allocator(worker_, 1, Draw::reserve).take(commit.loans)};
    pages.reserve(count);
    for_each_taken(worker_, commit.drawn, count - 1, Draw::ordinary,
                   [&pages](Page page) { pages.push_back(page); });
    return pages;
  }

  void note_dropped(StoredValue value) {
    if (value.large()) dropped_.push_back(value.as_large().first);
  }
  void add_tidying(const Frame& leaf) {
    journal_.add(Action::tidy, leaf.page(), 0, leaf.control().version().value);
  }

  Worker<Store>& worker_;
  Journal& journal_;
  std::vector<Page> dropped_;
  std::uint64_t posted_bytes_ = 0;
};

}  // namespace shmtree::detail
