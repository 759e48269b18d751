// The IndexEngine for one node store. Each store's source file includes this, and so compiles the
// tree.
#pragma once

#include <cstring>
#include <utility>

#include "engine/calls/index_engine.hpp"
#include "engine/log/checkpoint.hpp"
#include "engine/runtime/hooks.hpp"
#include "engine/runtime/runner.hpp"
#include "engine/transaction/commit.hpp"
#include "engine/transaction/confirm.hpp"
#include "engine/tree/bulk.hpp"
#include "engine/tree/edge.hpp"
#include "engine/tree/erase_range.hpp"
#include "engine/tree/lookup.hpp"
#include "engine/tree/lookup_many.hpp"
#include "engine/tree/quick_write.hpp"
#include "engine/tree/write.hpp"
#include "engine/view/read.hpp"

namespace shmtree::detail {

template <class Store>
class EngineFor final : public IndexEngine {
 public:
  explicit EngineFor(std::shared_ptr<OpenIndex> open)
      : IndexEngine(std::move(open)),
        log_(index),
        workers_(index, file),
        runner_(index, workers_) {}
  EngineFor(const EngineFor&) = delete;
  EngineFor& operator=(const EngineFor&) = delete;
  ~EngineFor() override {
    try {
      sync_log_on_closing(*this);
    } catch (const std::exception&) {
      // A failure of the disk is kept in the index, and close() reports any other.
    }
  }

  void join(Deadline& deadline) override { workers_.join(deadline); }
  std::uint64_t recover() override {
    Deadline deadline(index);
    return workers_.recover(deadline);
  }
  void sweep_in_passing() override {
    Deadline deadline(index);
    workers_.sweep_in_passing(deadline);
  }

  void upgrade(Deadline& deadline) override { runner_.require_format_2(deadline); }
  ThreadSlot own_slot(Deadline& deadline) override {
    return with_public_errors([&] { return workers_.own_slot(deadline); });
  }

  void take_log_pages(Deadline& deadline) override {
    runner_.write(deadline, [](Worker<Store>& worker) { return detail::take_log_pages(worker); });
  }
  void use_log(Deadline& deadline, const std::function<void(const LogCaller&)>& work) override {
    runner_.use_log(deadline, work);
  }

  std::size_t get_into(std::string_view key, std::span<char> buffer) override {
    if constexpr (Store::maps_everything) {
      const auto get = []<class Kernel>(Kernel /*kernel*/, EngineFor* self, auto... arguments) {
        return self->template get_quickly<Kernel>(arguments...);
      };
      return with_best_kernel(get, this, key, buffer);
    }
    return Engine::get_into(key, buffer);
  }
  bool fetch(Deadline& deadline, std::string_view key, Fetched& fetched) override {
    const bool found = runner_.read(
        deadline, [&](Worker<Store> & worker) __attribute__((always_inline)) {
          return count_get(worker.record, detail::fetch(worker, key, fetched));
        });
    if (found && fetched.stored().age() != 0) [[unlikely]]
      touch(deadline, key);
    return found;
  }
  void touch(Deadline& deadline, std::string_view key) override {
    if (index.options.read_only) return;
    const auto note_use = [key](Worker<Store>& worker) {
      detail::touch(worker, key);
      return true;
    };
    try {
      runner_.write(deadline, note_use, Afterwards::nothing_more);
    } catch (const Error&) {
      // The key may be evicted a little too soon.
    }
  }
  PageVersion read_entry(Deadline& deadline, std::string_view key, KeyBuffer* low,
                         EntryReader& reader, std::string& value) override {
    return runner_.read(deadline, [&](auto& worker) {
      return detail::read_entry(worker, {key, Level::leaf, low}, reader, value);
    });
  }

  void lookup_many(Deadline& deadline, std::span<const std::string_view> keys,
                   Answers& answers) override {
    std::string value;
    for (std::size_t first = 0; first < keys.size(); first += lookups_per_group) {
      const auto group = keys.subspan(first, std::min(keys.size() - first, lookups_per_group));
      const std::uint32_t left = lookup_together(deadline, group, first, answers);
      for (std::size_t i = 0; left != 0 && i < group.size(); ++i) {
        if ((left >> i & 1U) == 0) continue;
        const bool found = get(deadline, group[i], value);
        answers.take(first + i, found ? std::optional<std::string_view>(value) : std::nullopt);
      }
    }
  }
  std::optional<Entry> find_first(Deadline& deadline, const Window& window) override {
    return runner_.read(deadline, [&](auto& worker) {
      std::optional<Entry> entry = EdgeSearch(worker, window).find();
      count_get(worker.record, entry.has_value());
      return entry;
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

  bool put(std::string_view key, std::string_view value) override {
    const auto quickly = []<class Kernel>(Kernel /*kernel*/, auto& worker, auto to, auto bytes) {
      return try_put<Kernel>(worker, to, bytes, bytes.size(), [](auto /*old*/) { return true; });
    };
    return !write_quickly_or<&EngineFor::put_in_general>(quickly, key, value).was_present;
  }
  bool erase(std::string_view key) override {
    const auto quickly = []<class Kernel>(Kernel /*kernel*/, auto&... arguments) {
      return try_erase<Kernel>(arguments...);
    };
    return write_quickly_or<&EngineFor::erase_in_general>(quickly, key);
  }
  std::optional<Entry> pop_first(std::string_view prefix) override {
    const auto quickly = []<class Kernel>(Kernel /*kernel*/, auto&... arguments) {
      return try_pop_first<Kernel>(arguments...);
    };
    return write_quickly_or<&EngineFor::pop_first_in_general>(quickly, prefix);
  }
  Outcome apply(Deadline& deadline, const Change& change) override {
    return apply_change(deadline, change, Afterwards::everything);
  }
  void add(Deadline& deadline, Addition& addition) override {
    const auto quickly = []<class Kernel>(Kernel /*kernel*/, auto& worker, Deadline* /*unused*/,
                                          Addition* wanted) {
      return wanted->may_expire() ? std::nullopt : try_add<Kernel>(worker, *wanted);
    };
    write_quickly_or<&EngineFor::add_in_general>(quickly, &deadline, &addition);
  }

  std::uint64_t put_many(std::span<const EntryView> entries, bool /*answers*/) override {
    // A run costs a wasted search when it ends at once, so one is tried only where keys ascend.
    const auto ascends = [&entries] {
      return entries.size() > 2 && precedes(entries[0].key, entries[1].key) &&
             precedes(entries[1].key, entries[2].key);
    };
    std::uint64_t added = 0;
    const auto run = [&](auto& worker) { return put_run(worker, entries, added); };
    Deadline deadline(index);
    for (; !entries.empty(); entries = entries.subspan(1)) {
      if (index.superblock().features.load() == 0 && ascends()) {
        entries = entries.subspan(counted(deadline, Event::put, run));
      }
      if (entries.empty()) break;
      const Change put{{entries.front().key, entries.front().value}};
      added += apply_change(deadline, put, Afterwards::upkeep).was_present ? 0 : 1;
    }
    if (index.has(Feature::log)) {
      runner_.use_log(deadline, [this](const LogCaller& caller) {
        log_.acknowledge(caller, log_.control().tail.get());
      });
    }
    return added;
  }
  std::uint64_t erase_range(Deadline& deadline, Window window) override {
    std::uint64_t erased = 0;
    const auto erase = [&window](auto& worker) { return erase_slice(worker, window); };
    while (!window.empty()) erased += counted(deadline, Event::erase, erase);
    return erased;
  }

  std::optional<Entry> pop(Deadline& deadline, const Window& window) override {
    return write(deadline, [&](auto& worker) {
      std::optional<Entry> entry = EdgeSearch(worker, window).pop();
      worker.record.count(Event::erase);
      return entry;
    });
  }

  bool commit(Deadline& deadline, const ReadSet& reads, const WriteSet& writes) override {
    if (!writes.map().empty()) {
      runner_.require_format_2(deadline);
      if (writes.has_expiries()) enable(deadline, Feature::expiry);
      return write(deadline, [&](auto& worker) {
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
  void read_large_as_of(Deadline& deadline, const ViewId& view, StoredValue stored,
                        std::string& value) override {
    runner_.read(deadline, [&](auto& worker) {
      detail::read_large_as_of(worker, view, stored, value);
      return true;
    });
  }

  ControlState control_of(Page page) override {
    const auto frame = workers_.store().pin(page);
    const PageControl& control = frame.control();
    std::atomic_thread_fence(std::memory_order_acquire);  // So that it can validate a copy.
    return {control.version(), control.access.state(), control.lock.state(),
            control.parent.state()};
  }
  void copy_page(Page page, std::span<char> bytes) override {
    const UnorderedReads validated_by_the_caller;
    auto frame = workers_.store().pin(page);
    frame.load();
    std::memcpy(bytes.data(), frame.data(), bytes.size());
  }
  Page next_of(Page page) override { return workers_.store().next(page); }

 private:
  template <class Kernel>
  [[gnu::always_inline]] std::size_t get_quickly(std::string_view key, std::span<char> buffer) {
    if (const ThreadSlot* const slot = workers_.slot_for_quick_read()) [[likely]] {
      ThreadRecord& record = *slot->record;
      const std::size_t size = try_get<Kernel>(workers_.store(), index, key, buffer);
      if (size != undecided) [[likely]] {
        count_get(record, size != missing);
        return size;
      }
    }
    return Engine::get_into(key, buffer);
  }

  /// Returns what quickly(Kernel, Worker&, arguments...) gives, or else what `in_general` does.
  template <auto in_general, class Quickly, class... Arguments>
  [[gnu::always_inline]] auto write_quickly_or(Quickly /*quickly*/, Arguments... arguments) {
    const auto attempt = [](auto kernel, EngineFor* self,
                            Arguments... given) -> decltype((self->*in_general)(given...)) {
      if (const ThreadSlot* const slot = self->workers_.slot_for_quick_write()) [[likely]] {
        Deadline never_used(self->index);
        Worker<Store> worker{self->index, self->workers_.store(), *slot->record, slot->owner,
                             never_used};
        if (auto result = Quickly()(kernel, worker, given...)) [[likely]]
          return std::move(*result);
      }
      return (self->*in_general)(given...);
    };
    if constexpr (Store::maps_everything) {
      return with_best_kernel(attempt, this, arguments...);
    } else {
      return (this->*in_general)(arguments...);
    }
  }

  Outcome apply_change(Deadline& deadline, const Change& change, Afterwards afterwards) {
    const auto quickly = []<class Kernel>(Kernel /*kernel*/, auto& worker, Deadline* /*unused*/,
                                          const Change* wanted, Afterwards /*unused*/) {
      const Write& write = wanted->write;
      return write.value && write.expiry == never ? try_apply<Kernel>(worker, *wanted)
                                                  : std::nullopt;
    };
    return write_quickly_or<&EngineFor::apply_in_general>(quickly, &deadline, &change, afterwards);
  }

  [[gnu::noinline]] Outcome apply_in_general(Deadline* deadline, const Change* change,
                                             Afterwards afterwards) {
    if (change->write.expiry != never) enable(*deadline, Feature::expiry);
    const auto operation = [&](Worker<Store> & worker) __attribute__((always_inline)) {
      const Outcome outcome = detail::apply(worker, *change);
      worker.record.count(change->write.value ? Event::put : Event::erase);
      return outcome;
    };
    return write(*deadline, operation, afterwards);
  }
  [[gnu::noinline]] Outcome add_in_general(Deadline* deadline, Addition* addition) {
    if (addition->may_expire()) enable(*deadline, Feature::expiry);
    return write(*deadline, [&](auto& worker) {
      const Outcome outcome = detail::add(worker, *addition);
      worker.record.count(Event::put);
      return outcome;
    });
  }
  [[gnu::noinline]] Outcome put_in_general(std::string_view key, std::string_view value) {
    Deadline deadline(index);
    const Change put{{key, value}};
    return apply_in_general(&deadline, &put, Afterwards::everything);
  }
  [[gnu::noinline]] bool erase_in_general(std::string_view key) {
    Deadline deadline(index);
    const Change erase{{key}};
    return apply_in_general(&deadline, &erase, Afterwards::everything).applied;
  }
  [[gnu::noinline]] std::optional<Entry> pop_first_in_general(std::string_view prefix) {
    return Engine::pop_first(prefix);
  }

  /// For a caller's own writes, which also take turns at checkpoints.
  template <class Operation>
  [[gnu::always_inline]] std::invoke_result_t<Operation&, Worker<Store>&> write(
      Deadline& deadline, Operation operation, Afterwards afterwards = Afterwards::everything) {
    auto result = runner_.write(deadline, operation, afterwards);
    if (index.has(Feature::log)) [[unlikely]]
      write_checkpoint_if_due(*this, deadline);
    return result;
  }

  static bool count_get(ThreadRecord& record, bool found) {
    record.count(Event::get);
    if (!found) record.count(Event::miss);
    return found;
  }

  /// Returns a bit for each key that is left to be looked up alone.
  std::uint32_t lookup_together([[maybe_unused]] Deadline& deadline,
                                [[maybe_unused]] std::span<const std::string_view> keys,
                                [[maybe_unused]] std::size_t first,
                                [[maybe_unused]] Answers& answers) {
    if constexpr (Store::maps_everything) {
      if (!index.descends_by_latches) {
        return runner_.read(deadline, [&](Worker<Store>& worker) {
          return with_best_kernel([&]<class Kernel>(Kernel /*kernel*/) {
            return LookupGroup<Kernel, Store>(worker.store, index, keys)
                .run([&](std::size_t number, const std::optional<std::string_view>& value) {
                  count_get(worker.record, value.has_value());
                  answers.take(first + number, value);
                });
          });
        });
      }
    }
    return ~std::uint32_t{0};
  }

  static bool count_commit(Worker<Store>& worker, const ReadSet& reads, bool committed) {
    worker.record.count(Event::get, reads.count());
    worker.record.count(Event::miss, std::min(reads.misses(), reads.count()));
    worker.record.count(committed ? Event::commit : Event::conflict);
    return committed;
  }

  /// For a write that returns how many keys it wrote.
  template <class Operation>
  std::uint64_t counted(Deadline& deadline, Event event, Operation operation) {
    return write(deadline, [&](Worker<Store>& worker) {
      const std::uint64_t keys = operation(worker);
      worker.record.count(event, keys);
      return keys;
    });
  }

  Log log_;
  Workers<Store> workers_;
  Runner<Store> runner_;
};

}  // namespace shmtree::detail
