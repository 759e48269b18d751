// Counting the keys of a range, a leaf at a time.
#include "engine/calls/engine.hpp"
#include "engine/calls/read_limit.hpp"

namespace shmtree::detail {
namespace {

class Counter final : public LeafReader {
 public:
  Counter(const Attachment& index, const Window& window) : index_(index), window_(window) {}

  std::uint64_t run(LeafEngine& engine, Deadline& deadline) {
    std::uint64_t total = 0;
    for (; !window_.empty(); window_.pass(slice_)) {
      engine.read_leaf(deadline, window_.probe(), nullptr, *this);
      total += present_;
      limit_.note_success();
    }
    return total;
  }

 private:
  void read(const NodeView& leaf, Spot spot) override {
    window_.cut(leaf, spot, slice_);
    if (slice_.end - slice_.begin == leaf.count() && !index_.may_expire(leaf)) {
      present_ = leaf.live();
      return;
    }
    if (const std::size_t limit = limit_.for_next_try(); slice_.end - slice_.begin > limit) {
      slice_.end = slice_.begin + limit;
      leaf.key(leaf.slot(slice_.end - 1), slice_.border);
    }
    present_ = leaf.count_present(slice_.begin, slice_.end);
  }

  const Attachment& index_;
  Window window_;
  Slice slice_;
  ReadLimit limit_;
  std::uint32_t present_ = 0;
};

}  // namespace

std::uint64_t LeafEngine::count(Deadline& deadline, const Window& window) {
  return Counter(index, window).run(*this, deadline);
}

}  // namespace shmtree::detail
