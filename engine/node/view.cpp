#include "engine/node/view.hpp"

namespace shmtree::detail {

NodeView NodeView::with_own_hints(Hints& hints) const {
  const std::uint32_t slots = count();
  const std::uint32_t stride = hint_stride(slots);
  for (std::uint32_t i = 0; i < hint_count; ++i) {
    const std::uint32_t end = (i + 1) * stride;
    hints.heads[i] = end <= slots ? slot(end - 1).head() : no_hint;
  }
  NodeView view = *this;
  view.hints_ = reinterpret_cast<const char*>(hints.heads.data());
  return view;
}

Spot NodeView::locate_by_tail(const char* page, const char* hints, std::uint32_t size,
                              std::uint32_t prefix_size, const Probe& key, std::uint32_t begin) {
  NodeView node(page, size, prefix_size);
  node.hints_ = hints;
  const std::uint32_t head = key.head_after(node.prefix_size_);
  std::uint32_t end = node.count();
  if (head != no_hint) {
    end = ChosenKernel::rank(node.hints_, node.slots_, end, head + 1);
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
