#include "engine/node/blueprint.hpp"

namespace shmtree::detail {

Blueprint Blueprint::with_entry(const NodeView& node, Spot spot, std::string_view key,
                                StoredValue value) {
  const std::uint32_t after = spot.index + (spot.exact ? 1 : 0);
  return {{&node, 0, spot.index},
          NewEntry{key, value},
          {&node, after, node.count()},
          node.leaf_fence()};
}

Blueprint Blueprint::lower_part(const NodeView& node, std::uint32_t cut, std::string_view fence) {
  return {{&node, 0, cut}, std::nullopt, {&node}, node.is_leaf() ? fence : std::string_view()};
}

Blueprint Blueprint::upper_part(const NodeView& node, std::uint32_t cut) {
  return {{&node, cut, node.count()}, std::nullopt, {&node}, node.leaf_fence()};
}

Blueprint Blueprint::merger(const NodeView& left, const NodeView& right) {
  return {{&left, 0, left.count()}, std::nullopt, {&right, 0, right.count()}, right.leaf_fence()};
}

Blueprint::Blueprint(Run first, std::optional<NewEntry> middle, Run second, std::string_view fence)
    : runs_{first, second}, middle_(middle), fence_(fence) {
  choose_prefix();
}

/// Keys are in order, so what all of them share is what the ends of the runs share.
void Blueprint::choose_prefix() {
  const auto include = [this](std::string_view key) {
    if (sample_key_.empty()) {
      sample_key_.assign(key);
      prefix_size_ = key.size();
    }
    limit_prefix(common_prefix_size(sample_key_.view(), key));
  };
  KeyBuffer buffer;
  for (auto [node, begin, end] : runs_) {
    const auto has_key = [node = node](std::uint32_t i) {
      return !node->slot(i).deleted() && !node->slot(i).infinite();
    };
    while (begin < end && !has_key(begin)) ++begin;
    while (begin < end && !has_key(end - 1)) --end;
    if (begin == end) continue;
    include(node->key(node->slot(begin), buffer));
    include(node->key(node->slot(end - 1), buffer));
  }
  if (middle_) include(middle_->key);
}

std::size_t Blueprint::size() const {
  const auto entry_size = [skipped = prefix_size_ + head_size](std::size_t key_size,
                                                               StoredValue value) {
    return entry_overhead + std::max(key_size, skipped) - skipped + value.bytes.size();
  };
  std::size_t total = slots_offset(prefix_size_) + fence_.size();
  if (middle_) total += entry_size(middle_->key.size(), middle_->value);
  for (const auto& [node, begin, end] : runs_) {
    for (std::uint32_t i = begin; i < end; ++i) {
      const Slot slot = node->slot(i);
      if (slot.deleted()) continue;
      const std::size_t key_size = slot.infinite() ? 0 : node->prefix().size() + slot.suffix_size();
      total += entry_size(key_size, node->value(slot));
    }
  }
  return total;
}

void Blueprint::build(char* page, Page link) const {
  const auto& [first, second] = runs_;
  Node node = Node::format(page, first.node->size(), first.node->level(), link,
                           sample_key_.view().substr(0, prefix_size_), fence_);
  node.append_from(*first.node, first.begin, first.end);
  if (middle_) node.append(middle_->key, middle_->value);
  node.append_from(*second.node, second.begin, second.end);
  node.finish();
}

}  // namespace shmtree::detail
