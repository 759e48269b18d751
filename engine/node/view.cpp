#include "engine/node/view.hpp"

namespace shmtree::detail {

Spot NodeView::locate_by_tail(std::string_view suffix, std::uint32_t head, std::uint32_t begin,
                              std::uint32_t count) const {
  std::uint32_t end = head == no_hint ? count : std::min(rank_of(head + 1), count);
  while (begin < end) {
    const std::uint32_t middle = begin + (end - begin) / 2;
    // The next probe is one of these two, and each record is likely a cache miss.
    __builtin_prefetch(record(slot(begin + (middle - begin) / 2)));
    __builtin_prefetch(record(slot(middle + (end - middle) / 2)));
    const int order = compare_tails(suffix, slot(middle));
    if (order == 0) return {middle, true};
    if (order < 0) {
      end = middle;
    } else {
      begin = middle + 1;
    }
  }
  return {begin, false};
}

}  // namespace shmtree::detail
