// Many lookups at once. They descend in step, and each asks for the memory that it needs next
// before any of them waits for it.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "engine/tree/lookup.hpp"

namespace shmtree::detail {

template <class Store>
void lookup_one(Worker<Store>& worker, std::string_view key, std::optional<std::string>& value) {
  // Out of the caller's sight meanwhile, since a failure can leave unvalidated bytes in it.
  std::string bytes = std::exchange(value, std::nullopt).value_or(std::string());
  if (read_value(worker, key, bytes)) value = std::move(bytes);
}

/// A lookup that meets a writer, a sibling link or a large value drops out, and is done alone.
template <class Store>
class LookupGroup {
 public:
  static constexpr std::size_t capacity = 32;

  LookupGroup(Worker<Store>& worker, std::span<const std::string_view> keys)
      : worker_(worker), keys_(keys) {}

  void run(std::span<std::optional<std::string>> values) {
    const UnorderedReads validated_in_each_lane;
    const auto root = worker_.store.pin(Page::root);
    const Version version = root.control().version();
    Level level = worker_.node(root).level();
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      lanes_[i].key.assign(keys_[i]);
      lanes_[i].at = {root, version, {}};
      lanes_[i].active = !version.changing();
    }
    for (; level != Level::leaf; level = below(level)) {
      for_each_lane<&LookupGroup::choose_child>();
      for_each_lane<&LookupGroup::enter_child>();
    }
    for_each_lane<&LookupGroup::choose_slot>();
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      if (!lanes_[i].active || !finish(lanes_[i], values[i])) {
        lookup_one(worker_, keys_[i], values[i]);
      }
    }
  }

 private:
  struct Lane {
    OptimisticNode<Store> at;
    typename Store::Frame child;
    bool active = false;
    Probe key;
  };

  template <bool (LookupGroup::*advance)(Lane&)>
  [[gnu::flatten]] void for_each_lane() {
    for (Lane& lane : std::span(lanes_.data(), keys_.size())) {
      if (lane.active && !(this->*advance)(lane)) lane.active = false;
    }
  }

  bool choose_child(Lane& lane) {
    const Step step = worker_.node(lane.at.frame).step(lane.key, Level::leaf);
    if (step.way != Step::Way::down || !worker_.index.is_known(step.next)) return false;
    lane.child = worker_.store.pin(step.next);
    for (const std::size_t offset : {0U, hints_offset, prefix_offset}) {
      __builtin_prefetch(lane.child.data() + offset);
    }
    return true;
  }

  bool enter_child(Lane& lane) {
    const Version version = lane.child.control().version();
    if (version.changing() || !lane.at.still_valid()) return false;
    lane.at = {lane.child, version, {}};
    const NodeView node = worker_.node(lane.child);
    if (node.is_leaf()) node.prefetch_slots(lane.key);
    return true;
  }

  bool choose_slot(Lane& lane) {
    const NodeView leaf = worker_.node(lane.at.frame);
    lane.at.spot = leaf.approach(lane.key);
    const char* record = leaf.record(leaf.slot(lane.at.spot.index));
    for (const std::size_t offset : {0, 15}) __builtin_prefetch(record + offset);
    return true;
  }

  [[gnu::always_inline]] bool finish(const Lane& lane, std::optional<std::string>& value) {
    const NodeView leaf = worker_.node(lane.at.frame);
    // The spot is good only for the prefix that it was found under.
    if (!lane.at.still_valid()) return false;
    const Step step = leaf.step_from(leaf.arrive(lane.key, lane.at.spot), lane.key, Level::leaf);
    if (step.way != Step::Way::here) return false;
    const bool found = leaf.holds(step.spot);
    if (found) fetched_.copy(leaf.value(leaf.slot(step.spot.index)));
    if (!lane.at.still_valid() || (found && fetched_.large())) return false;
    if (found) {
      fetched_.assign_to(value ? *value : value.emplace());
    } else {
      value.reset();
    }
    return true;
  }

  Worker<Store>& worker_;
  std::span<const std::string_view> keys_;
  std::array<Lane, capacity> lanes_;
  Fetched fetched_;
};

template <class Store>
void lookup_many(Worker<Store>& worker, std::span<const std::string_view> keys,
                 std::span<std::optional<std::string>> values) {
  std::size_t done = 0;
  if constexpr (Store::maps_everything) {
    while (done < keys.size() && !worker.index.descends_by_latches) {
      const std::size_t count = std::min(keys.size() - done, LookupGroup<Store>::capacity);
      LookupGroup(worker, keys.subspan(done, count)).run(values.subspan(done, count));
      done += count;
    }
  }
  for (; done < keys.size(); ++done) lookup_one(worker, keys[done], values[done]);
}

}  // namespace shmtree::detail
