#include "engine/view/view_engine.hpp"

#include <utility>

#include "engine/calls/cursor.hpp"
#include "engine/view/table.hpp"
#include "libshm/process.hpp"

namespace shmtree::detail {
namespace {

class ViewEngine final : public LeafEngine {
 public:
  explicit ViewEngine(std::shared_ptr<IndexEngine> base)
      : LeafEngine(Kind::view, base->index, base->file),
        base_(std::move(base)),
        view_(base_->open_view()) {}
  ViewEngine(const ViewEngine&) = delete;
  ViewEngine& operator=(const ViewEngine&) = delete;
  ~ViewEngine() override {
    // A forked child may read through its parent's view, but it is the parent's to end.
    if (generation_ == shm::generation()) base_->close_view(view_);
  }

  IndexEngine& whole() override { return *base_; }
  [[nodiscard]] WallTime time() const override { return view_.time; }

  PageVersion read_leaf(Deadline& deadline, std::string_view key, KeyBuffer* low,
                        LeafReader& reader) override {
    base_->read_leaf_as_of(deadline, view_, key, low, reader);
    return {};
  }
  PageVersion read_entry(Deadline& deadline, std::string_view key, KeyBuffer* low,
                         EntryReader& reader, std::string& value) override {
    read_leaf(deadline, key, low, reader);
    if (reader.found && reader.fetched.large()) {
      base_->read_large_as_of(deadline, view_, reader.fetched.stored(), value);
    } else if (reader.found) {
      reader.fetched.assign_to(value);
    }
    return {};
  }

  bool fetch(Deadline& deadline, std::string_view key, Fetched& fetched) override {
    ValueReader reader(key);
    read_leaf(deadline, key, nullptr, reader);
    if (reader.found) fetched.copy(reader.fetched.stored());
    return reader.found;
  }

  std::optional<Entry> find_first(Deadline& deadline, const Window& window) override {
    LeafCursor cursor(*this, window, {.limit = 1});
    const std::span<const EntryView> first = cursor.next_batch(deadline);
    if (first.empty()) return std::nullopt;
    return Entry{std::string(first[0].key), std::string(first[0].value)};
  }

  Outcome apply(Deadline& /*deadline*/, const Request& /*request*/) override { refuse_write(); }
  std::uint64_t put_many(std::span<const EntryView> /*entries*/, const Request& /*like*/) override {
    refuse_write();
  }
  std::uint64_t erase_range(Deadline& /*deadline*/, Window /*window*/) override { refuse_write(); }
  std::optional<Entry> pop(Deadline& /*deadline*/, const Window& /*window*/) override {
    refuse_write();
  }

 private:
  [[noreturn]] void refuse_write() const {
    throw Error(ErrorCode::read_only, "a view of " + index.title() +
                                          " can only be read; write to the index, or to a "
                                          "transaction");
  }

  const std::shared_ptr<IndexEngine> base_;
  const ViewId view_;
  const std::uint32_t generation_ = shm::generation();
};

}  // namespace

std::shared_ptr<Engine> make_view(std::shared_ptr<IndexEngine> base) {
  return std::make_shared<ViewEngine>(std::move(base));
}

}  // namespace shmtree::detail
