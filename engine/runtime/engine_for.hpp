// The Engine for one node store. Each store's source file includes this, and so compiles the tree.
#pragma once

#include <cstring>
#include <utility>

#include "engine/runtime/engine.hpp"
#include "engine/runtime/hooks.hpp"
#include "engine/runtime/runner.hpp"
#include "engine/tree/bulk.hpp"
#include "engine/tree/edge.hpp"
#include "engine/tree/erase_range.hpp"
#include "engine/tree/lookup_many.hpp"
#include "engine/tree/write.hpp"

namespace shmtree::detail {

template <class Store>
class EngineFor final : public Engine {
 public:
  explicit EngineFor(std::shared_ptr<OpenIndex> open)
      : Engine(std::move(open)), runner_(index, file) {}

  void join(Deadline& deadline) override { runner_.join(deadline); }
  std::uint64_t recover() override {
    Deadline deadline(index);
    return runner_.recover(deadline);
  }
  void sweep_in_passing() override {
    Deadline deadline(index);
    runner_.sweep_in_passing(deadline);
  }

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
  void count_scan(Deadline& deadline) override {
    runner_.read(deadline, [](auto& worker) {
      worker.record.count(Event::scan);
      return true;
    });
  }
  void read_leaf(Deadline& deadline, std::string_view key, KeyBuffer* low,
                 LeafReader& reader) override {
    runner_.read(deadline, [&](auto& worker) {
      return read_node(worker, {key, Level::leaf, low},
                       [&](const NodeView& leaf, Spot spot) { reader.read(leaf, spot); });
    });
  }
  void capture(Deadline& deadline, const RunSink& sink) override {
    runner_.write(deadline, [&](auto& worker) {
      worker.has_swept = true;  // What has gone to the sink cannot be taken back for a second try.
      detail::capture(worker, sink);
      return true;
    });
  }

  // The two commonest writes get a copy of apply() each, with its choices compiled out.
  bool put(Deadline& deadline, std::string_view key, std::string_view value) override {
    return !apply_inline(deadline, {key, value}).was_present;
  }
  bool erase(Deadline& deadline, std::string_view key) override {
    return apply_inline(deadline, {key}).applied;
  }
  Outcome apply(Deadline& deadline, const Change& change) override {
    return apply_inline(deadline, change);
  }

  std::size_t put_run(Deadline& deadline, std::span<const EntryView> entries) override {
    return counted(deadline, Event::put,
                   [&](auto& worker) { return detail::put_run(worker, entries); });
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
