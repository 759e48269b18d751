// A transaction's calls on ranges. They go an entry at a time, so that it has read only as far as
// its caller has, and sees what it writes meanwhile.
#include <algorithm>
#include <iterator>

#include "engine/transaction/transaction_engine.hpp"

namespace shmtree::detail {
namespace {

class TransactionCursor final : public Cursor {
 public:
  TransactionCursor(TransactionEngine& engine, Window window, const ScanOptions& options)
      : engine_(engine),
        window_(std::move(window)),
        reading_(options.keys_only ? Reading::keys : Reading::values),
        wanted_(options.limit) {}

  std::span<const EntryView> next_batch(Deadline& deadline) override {
    if (wanted_ == 0) return {};
    entry_ = engine_.take_next(deadline, window_, reading_);
    if (!entry_) return {};
    --wanted_;
    expiry_ = engine_.last_expiry();
    view_ = {entry_->key, entry_->value};
    return {&view_, 1};
  }
  [[nodiscard]] WallTime expiry_of(const EntryView& /*entry*/) const override { return expiry_; }

 private:
  TransactionEngine& engine_;
  Window window_;
  Reading reading_;
  std::uint64_t wanted_;
  std::optional<Entry> entry_;
  EntryView view_;
  WallTime expiry_ = never;
};

}  // namespace

const WriteSet::Map::value_type* TransactionEngine::first_write_in(const Window& window) const {
  const auto begin = writes_.map().lower_bound(window.low());
  const auto end = writes_.map().lower_bound(window.end());
  if (begin == end) return nullptr;
  return &*(window.descending() ? std::prev(end) : begin);
}

std::optional<Entry> TransactionEngine::take_next_stored(Deadline& deadline, Window& window,
                                                         Reading reading) {
  while (!window.empty()) {
    FirstReader first(window);
    std::string value;
    const PageVersion leaf = read_base(deadline, window.probe(), window.low_of(first.slice), first,
                                       reading == Reading::values ? &value : nullptr);
    std::optional<Entry> entry;
    if (first.found) entry = Entry{std::string(first.key), std::move(value)};
    const LeafEntry kept{first.key, first.fetched.stored()};
    const LeafEntry* const stored = entry ? &kept : nullptr;
    const std::string low(window.low());
    const std::string end = window.end();
    entry ? window.pass(entry->key) : window.pass(first.slice);
    if (window.descending()) {
      reads_.add(std::max(window.end(), low), end, stored, leaf, reading);
    } else {
      reads_.add(low, std::min<std::string_view>(window.low(), end), stored, leaf, reading);
    }
    if (!entry) continue;
    last_expiry_ = kept.value.expiry();
    return entry;
  }
  return std::nullopt;
}

std::optional<Entry> TransactionEngine::take_next(Deadline& deadline, Window& window,
                                                  Reading reading) {
  require_open();
  while (!window.empty()) {
    const auto* const own = first_write_in(window);
    if (own == nullptr) return take_next_stored(deadline, window, reading);
    Window before = window.before(own->first);
    if (std::optional<Entry> entry = take_next_stored(deadline, before, reading)) {
      window.pass(entry->key);
      return entry;
    }
    window.pass(own->first);
    const auto& [value, expiry] = own->second;
    last_expiry_ = expiry;
    if (value) return Entry{own->first, reading == Reading::values ? *value : ""};
  }
  return std::nullopt;
}

std::optional<Entry> TransactionEngine::find_first(Deadline& deadline, const Window& window) {
  Window rest = window;
  rest.pass_gap(gap_.low, gap_.end);
  std::optional<Entry> entry = take_next(deadline, rest, Reading::values);
  Gap gap{std::string(window.low()), window.end()};
  if (entry && window.descending()) gap.low = entry->key + '\0';
  if (entry && !window.descending()) gap.end = entry->key;
  gap_ = std::move(gap);
  return entry;
}

std::optional<Entry> TransactionEngine::pop(Deadline& deadline, const Window& window) {
  require_writable();
  std::optional<Entry> entry = find_first(deadline, window);
  if (entry) write({entry->key});
  return entry;
}

std::uint64_t TransactionEngine::erase_range(Deadline& deadline, Window window) {
  require_writable();
  return all_or_nothing([&] {
    std::uint64_t erased = 0;
    for (; const auto entry = take_next(deadline, window, Reading::keys); ++erased) {
      write({entry->key});
    }
    return erased;
  });
}

std::uint64_t TransactionEngine::count(Deadline& deadline, const Window& window) {
  return all_or_nothing([&] {
    std::uint64_t total = 0;
    for (Window rest = window; take_next(deadline, rest, Reading::keys);) ++total;
    return total;
  });
}

std::unique_ptr<Cursor> TransactionEngine::scan(const Window& window, const ScanOptions& options) {
  require_open();
  return std::make_unique<TransactionCursor>(*this, window, options);
}

}  // namespace shmtree::detail
