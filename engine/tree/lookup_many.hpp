// Many lookups at once. They descend in step, and each asks for the memory that it needs next
// before any of them waits for it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "engine/tree/fetch.hpp"

namespace shmtree::detail {

inline constexpr std::size_t lookups_per_group = 32;

/// For a store that maps everything.
template <class Kernel, class Store>
class LookupGroup {
 public:
  LookupGroup(const Store& store, const Attachment& index, std::span<const std::string_view> keys)
      : store_(store), index_(index), node_size_(index.geometry.node_size), keys_(keys) {}

  /// Calls answer(i, optional<string_view>) for each key, but for those that meet anything out of
  /// the ordinary. It returns a bit for each of those.
  template <class Answer>
  std::uint32_t run(Answer answer) {
    const UnorderedReads validated_in_each_lane;
    const auto root = store_.pin(Page::root);
    const Version version = root.control().version();
    Level level = NodeView(root.data(), node_size_).level();
    if (version.changing() || level == Level::leaf) return ~std::uint32_t{0};
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      lanes_[i].key.assign(keys_[i]);
      lanes_[i].at.frame = root;
      lanes_[i].at.version = version;
      lanes_[i].active = true;
    }
    for_each_lane([this](Lane& lane) { return choose_child(lane); });
    while ((level = below(level)) != Level::leaf) {
      for_each_lane([this](Lane& lane) { return enter_child(lane) && choose_child(lane); });
    }
    for_each_lane([this](Lane& lane) { return enter_child(lane) && ask_for_slots(lane); });
    for_each_lane([this](Lane& lane) { return choose_slot(lane); });
    std::uint32_t left = 0;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      if (!lanes_[i].active || !finish(lanes_[i], i, answer)) left |= 1U << i;
    }
    return left;
  }

 private:
  struct Lane {
    OptimisticNode<Store> at;
    typename Store::Frame child;
    const char* found;
    std::size_t prefix_size;  ///< Of the leaf when that was found. The slots begin after it.
    bool active;
    Probe key;
  };

  [[nodiscard]] NodeView node_of(const Lane& lane) const {
    return {lane.at.frame.data(), node_size_};
  }

  template <class Advance>
  void for_each_lane(Advance advance) {
    for (Lane& lane : std::span(lanes_.data(), keys_.size())) {
      if (lane.active && !advance(lane)) [[unlikely]]
        lane.active = false;
    }
  }

  bool choose_child(Lane& lane) {
    const Page child = child_for<Kernel>(node_of(lane), lane.key);
    if (!index_.is_known(child)) return false;
    lane.child = store_.pin(child);
    for (const std::size_t offset : {0U, hints_offset, prefix_offset}) {
      __builtin_prefetch(lane.child.data() + offset);
    }
    return true;
  }

  bool enter_child(Lane& lane) {
    const Version version = lane.child.control().version();
    if (version.changing() || !lane.at.still_valid()) return false;
    lane.at.frame = lane.child;
    lane.at.version = version;
    return true;
  }

  bool ask_for_slots(const Lane& lane) {
    node_of(lane).template prefetch_slots<Kernel>(lane.key);
    return true;
  }

  bool choose_slot(Lane& lane) {
    const NodeView leaf = node_of(lane);
    lane.found = leaf.find_head<Kernel>(lane.key);
    lane.prefix_size = leaf.prefix().size();
    if (lane.found != nullptr) leaf.prefetch_record(NodeView::slot_at(lane.found));
    return true;
  }

  template <class Answer>
  bool finish(const Lane& lane, std::size_t number, Answer& answer) {
    const NodeView leaf(lane.at.frame.data(), node_size_, lane.prefix_size);
    StoredValue copy;
    if (!try_fetch_at<Kernel>(lane.at, leaf, lane.found, lane.key, fetched_, copy) ||
        copy.large() || copy.age() != 0) {
      return false;
    }
    std::optional<std::string_view> value;
    if (copy.exists()) value = copy.payload();
    answer(number, value);
    return true;
  }

  const Store& store_;
  const Attachment& index_;
  const std::uint32_t node_size_;
  const std::span<const std::string_view> keys_;
  std::array<Lane, lookups_per_group> lanes_;
  Fetched fetched_;
};

}  // namespace shmtree::detail
