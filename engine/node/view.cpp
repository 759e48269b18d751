#include "engine/node/view.hpp"

namespace shmtree::detail {

Spot NodeView::locate_by_tail(NodeView node, const Probe& key, std::uint32_t begin) {
  const std::uint32_t head = key.head_after(node.prefix_size_);
  std::uint32_t end = node.count();
  if (head != no_hint) {
    end = rank(node.page_ + hints_offset, node.slots_, end, head + 1);
  } else if (end > 0 && node.slot(end - 1).infinite()) {
    --end;
  }
  while (begin < end) {
    const std::uint32_t middle = begin + (end - begin) / 2;
    // The next probe is one of these two, and each record is likely a cache miss.
    __builtin_prefetch(node.record(node.slot(begin + (middle - begin) / 2)));
    __builtin_prefetch(node.record(node.slot(middle + (end - middle) / 2)));
    const int order = node.compare_tails(key, node.slot(middle));
    if (order == 0) return {middle, true};
    begin = order < 0 ? begin : middle + 1;
    end = order < 0 ? middle : end;
  }
  return {begin, false};
}

}  // namespace shmtree::detail
