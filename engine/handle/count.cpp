#include "engine/handle/count.hpp"

#include "engine/handle/read_limit.hpp"

namespace shmtree::detail {
namespace {

class Counter final : public LeafReader {
 public:
  explicit Counter(const Range& range) : window_(range, Direction::ascending) {}

  std::uint64_t run(Engine& engine) {
    Deadline deadline(engine.index);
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
    if (const std::size_t limit = limit_.for_next_try(); slice_.end - slice_.begin > limit) {
      slice_.end = slice_.begin + limit;
      leaf.key(leaf.slot(slice_.end - 1), slice_.border);
    }
    present_ = 0;
    for (std::uint32_t i = slice_.begin; i < slice_.end; ++i) {
      present_ += NodeView::is_present(leaf.slot(i)) ? 1 : 0;
    }
  }

  Window window_;
  Slice slice_;
  ReadLimit limit_;
  std::uint32_t present_ = 0;
};

}  // namespace

std::uint64_t count_keys(Engine& engine, const Range& range) { return Counter(range).run(engine); }

}  // namespace shmtree::detail
