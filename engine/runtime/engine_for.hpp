// The IndexEngine for one node store. Each store's source file includes this, and so compiles the
// tree.
#pragma once

#include <cstring>
#include <utility>

#include "engine/calls/index_engine.hpp"
#include "engine/runtime/hooks.hpp"
#include "engine/runtime/runner.hpp"
#include "engine/transaction/commit.hpp"
#include "engine/transaction/confirm.hpp"
#include "engine/tree/bulk.hpp"
#include "engine/tree/edge.hpp"
#include "engine/tree/erase_range.hpp"
#include "engine/tree/lookup_many.hpp"
#include "engine/tree/write.hpp"
#include "engine/view/read.hpp"

namespace shmtree::detail {

template <class Store>
class EngineFor final : public IndexEngine {
 public:
  explicit EngineFor(std::shared_ptr<OpenIndex> open)
      : IndexEngine(std::move(open)), runner_(index, file) {}

  void join(Deadline& deadline) override { runner_.join(deadline); }
  std::uint64_t recover() override {
    Deadline deadline(index);
    return runner_.recover(deadline);
  }
  void sweep_in_passing() override {
    Deadline deadline(index);
    runner_.sweep_in_passing(deadline);
  }

  void upgrade(Deadline& deadline) override { runner_.require_format_2(deadline); }

  bool fetch(Deadline& deadline, std::string_view key, Fetched& fetched) override {
    return runner_.read(
        deadline, [&](Worker<Store> & worker) __attribute__((always_inline)) {
          worker.record.count(Event::get);
          return detail::fetch(worker, key, fetched);
        });
  }
  bool read_value(Deadline& deadline, std::string_view key, std::string& value) override {
    return runner_.read(deadline,
                        [&](auto& worker) { return detail::read_value(worker, key, value); });
  }
  void lookup_many(Deadline& deadline, std::span<const std::string_view> keys,
                   std::span<std::optional<std::string>> values) override {
    runner_.read(deadline, [&](auto& worker) {
      worker.record.count(Event::get, keys.size());
      detail::lookup_many(worker, keys, values);
      return true;
    });
  }
  std::optional<Entry> find_first(Deadline& deadline, const Window& window) override {
    return runner_.read(deadline, [&](auto& worker) {
      worker.record.count(Event::get);
      return EdgeSearch(worker, window).find();
    });
  }
  std::unique_ptr<Cursor> scan(const Window& window, const ScanOptions& options) override {
    Deadline deadline(index);
    runner_.read(deadline, [](auto& worker) {
      worker.record.count(Event::scan);
      return true;
    });
    return LeafEngine::scan(window, options);
  }
  PageVersion read_leaf(Deadline& deadline, std::string_view key, KeyBuffer* low,
                        LeafReader& reader) override {
    return runner_.read(deadline, [&](auto& worker) {
      return read_node(worker, {key, Level::leaf, low},
                       [&](const NodeView& leaf, Spot spot) { reader.read(leaf, spot); });
    });
  }

  // The two commonest writes get a copy of apply() each, with its choices compiled out.
  bool put(std::string_view key, std::string_view value) override {
    Deadline deadline(index);
    return !apply_inline(deadline, {key, value}).was_present;
  }
  bool erase(std::string_view key) override {
    Deadline deadline(index);
    return apply_inline(deadline, {key}).applied;
  }
  Outcome apply(Deadline& deadline, const Change& change) override {
    return apply_inline(deadline, change);
  }

  std::uint64_t put_many(std::span<const EntryView> entries) override {
    // A run costs a wasted search when it ends at once, so one is tried only where keys ascend.
    const auto ascends = [&entries] {
      return entries.size() > 2 && precedes(entries[0].key, entries[1].key) &&
             precedes(entries[1].key, entries[2].key);
    };
    std::uint64_t added = 0;
    const auto run = [&](auto& worker) { return put_run(worker, entries, added); };
    for (Deadline deadline(index); !entries.empty(); entries = entries.subspan(1)) {
      if (ascends()) entries = entries.subspan(counted(deadline, Event::put, run));
      if (entries.empty()) break;
      added += apply(deadline, {entries.front().key, entries.front().value}).was_present ? 0 : 1;
    }
    return added;
  }
  std::uint64_t erase_slice(Deadline& deadline, Window& window) override {
    return counted(deadline, Event::erase,
                   [&](auto& worker) { return detail::erase_slice(worker, window); });
  }
  std::optional<Entry> pop(Deadline& deadline, const Window& window) override {
    return runner_.write(deadline, [&](auto& worker) {
      worker.record.count(Event::erase);
      return EdgeSearch(worker, window).pop();
    });
  }

  bool try_read_large(Deadline& deadline, std::string_view key, LargeValue large,
                      std::string& value) override {
    return runner_.read(
        deadline, [&](auto& worker) { return detail::try_read_large(worker, key, large, value); });
  }
  bool commit(Deadline& deadline, const ReadSet& reads, const WriteSet& writes) override {
    if (!writes.map().empty()) {
      runner_.require_format_2(deadline);
      return runner_.write(deadline, [&](auto& worker) {
        return count_commit(worker, reads, detail::commit(worker, reads, writes));
      });
    }
    const bool held = reads_hold(deadline, reads);
    return runner_.read(deadline, [&](auto& worker) { return count_commit(worker, reads, held); });
  }
  bool reads_hold(Deadline& deadline, const ReadSet& reads) override {
    const bool can_lock = !index.options.read_only && index.has_format_2();
    const Verdict verdict = runner_.read(
        deadline, [&](auto& worker) { return confirm_reads(worker, reads, can_lock); });
    if (verdict != Verdict::disturbed) return verdict == Verdict::hold;
    return runner_.write(deadline, [&](auto& worker) { return detail::commit(worker, reads, {}); });
  }

  ViewId open_view() override {
    if (index.options.read_only) index.refuse_write();
    Deadline deadline(index);
    runner_.require_format_2(deadline);
    return runner_.write(deadline, [](auto& worker) { return detail::open_view(worker); });
  }
  void close_view(const ViewId& view) noexcept override {
    try {
      Deadline deadline(index);
      runner_.write(deadline, [&](auto& worker) {
        detail::close_view(worker, index.superblock().views[view.slot], view.epoch);
        return true;
      });
    } catch (const std::exception&) {
      index.sweeps.work_blocked();
    }
    index.signs.lower(index.sign_of_view(view.slot));
  }
  void set_view_limit(std::uint64_t bytes) override {
    Deadline deadline(index);
    runner_.write(deadline, [&](auto& worker) {
      index.superblock().view_limit.set(bytes);
      enforce_view_limit(worker);
      return true;
    });
  }
  void read_leaf_as_of(Deadline& deadline, const ViewId& view, std::string_view key, KeyBuffer* low,
                       LeafReader& reader) override {
    runner_.read(deadline, [&](auto& worker) {
      detail::read_leaf_as_of(worker, view, {key, Level::leaf, low},
                              [&](const NodeView& leaf, Spot spot) { reader.read(leaf, spot); });
      return true;
    });
  }
  void read_large_as_of(Deadline& deadline, const ViewId& view, LargeValue large,
                        std::string& value) override {
    runner_.read(deadline, [&](auto& worker) {
      detail::read_large_as_of(worker, view, large, value);
      return true;
    });
  }

  ControlState control_of(Page page) override {
    const auto frame = runner_.store().pin(page);
    const PageControl& control = frame.control();
    std::atomic_thread_fence(std::memory_order_acquire);  // So that it can validate a copy.
    return {control.version(), control.access.state(), control.lock.state(),
            control.parent.state()};
  }
  void copy_page(Page page, std::span<char> bytes) override {
    const UnorderedReads validated_by_the_caller;
    auto frame = runner_.store().pin(page);
    frame.load();
    std::memcpy(bytes.data(), frame.data(), bytes.size());
  }
  Page next_of(Page page) override { return runner_.store().next(page); }

 private:
  [[gnu::always_inline]] Outcome apply_inline(Deadline& deadline, const Change& change) {
    return runner_.write(
        deadline, [&](Worker<Store> & worker) __attribute__((always_inline)) {
          worker.record.count(change.value ? Event::put : Event::erase);
          return detail::apply(worker, change);
        });
  }

  static bool count_commit(Worker<Store>& worker, const ReadSet& reads, bool committed) {
    worker.record.count(Event::get, reads.count());
    worker.record.count(committed ? Event::commit : Event::conflict);
    return committed;
  }

  /// For a write that returns how many keys it wrote.
  template <class Operation>
  std::uint64_t counted(Deadline& deadline, Event event, Operation operation) {
    return runner_.write(deadline, [&](Worker<Store>& worker) {
      const std::uint64_t keys = operation(worker);
      worker.record.count(event, keys);
      return keys;
    });
  }

  Runner<Store> runner_;
};

}  // namespace shmtree::detail
