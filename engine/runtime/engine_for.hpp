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
#include "engine/tree/lookup_many.hpp"
#include "engine/view/read.hpp"
#include "engine/write/pop.hpp"
#include "engine/write/put_many.hpp"

namespace shmtree::detail {

template <class Store>
class EngineFor final : public IndexEngine {
 public:
  explicit EngineFor(std::shared_ptr<OpenIndex> open)
      : IndexEngine(std::move(open)),
        log_(index),
        workers_(index, file),
        runner_(*this, workers_) {}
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
      const auto at_once = []<class Kernel>(Kernel /*kernel*/, EngineFor* self,
                                            std::string_view wanted, std::span<char> into) {
        Fetched fetched;
        StoredValue copy;
        ThreadRecord* const record = self->try_read<Kernel>(wanted, fetched, copy);
        if (record == nullptr || copy.large()) [[unlikely]]
          return self->Engine::get_into(wanted, into);
        if (!count_get(*record, copy.exists())) return missing;
        if (copy.age() != 0) [[unlikely]] {
          Deadline deadline(self->index);
          self->touch(deadline, wanted);
        }
        const std::string_view value = copy.payload();
        if (value.size() <= into.size())
          copy_by<typename Kernel::Block>(into.data(), value.data(), value.size());
        return value.size();
      };
      return with_best_kernel(at_once, this, key, buffer);
    }
    return Engine::get_into(key, buffer);
  }

  bool fetch(Deadline& deadline, std::string_view key, Fetched& fetched) override {
    std::optional<bool> found;
    if constexpr (Store::maps_everything) {
      with_best_kernel([&]<class Kernel>(Kernel /*kernel*/) {
        StoredValue copy;
        if (ThreadRecord* const record = try_read<Kernel>(key, fetched, copy))
          found = count_get(*record, copy.exists());
      });
    }
    if (!found) {
      found = runner_.read(deadline, [&](Worker<Store>& worker) {
        return count_get(worker.record, detail::fetch(worker, key, fetched));
      });
    }
    if (*found && fetched.stored().age() != 0) [[unlikely]]
      touch(deadline, key);
    return *found;
  }

  [[gnu::noinline]] void touch(Deadline& deadline, std::string_view key) override {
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
      std::optional<Entry> entry = detail::find_first(worker, window);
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

  Outcome apply(Deadline& deadline, const Request& request) override {
    return apply_request(deadline, request, Afterwards::everything);
  }

  bool put(std::string_view key, std::string_view value) override {
    return apply_plain<Verb::put>(key, value);
  }

  bool erase(std::string_view key) override { return apply_plain<Verb::erase>(key, {}); }

  std::uint64_t put_many(std::span<const EntryView> entries, const Request& like) override {
    Batch batch{entries, like};
    // A run costs a wasted search when it ends at once, so one is tried only where keys ascend.
    const auto ascends = [&rest = batch.entries] {
      return rest.size() > 2 && precedes(rest[0].key, rest[1].key) &&
             precedes(rest[1].key, rest[2].key);
    };
    const auto run = [&batch](Worker<Store>& worker) {
      if (!batch.entries.empty()) put_run(worker, batch);
      return true;
    };
    Deadline deadline(index);
    enable_for(deadline, like);
    while (!batch.entries.empty()) {
      if (ascends()) runner_.write(deadline, run, Afterwards::upkeep);
      if (batch.entries.empty()) break;
      batch.pass(apply_request(deadline, batch.next(), Afterwards::upkeep));
    }
    if (index.has(Feature::log)) {
      runner_.use_log(deadline, [this](const LogCaller& caller) {
        log_.acknowledge(caller, log_.control().tail.get());
      });
    }
    return batch.added;
  }

  std::uint64_t erase_range(Deadline& deadline, Window window) override {
    std::uint64_t erased = 0;
    const auto erase = [&window](auto& worker) { return erase_slice(worker, window); };
    while (!window.empty()) erased += runner_.write(deadline, erase);
    return erased;
  }

  std::optional<Entry> pop(Deadline& deadline, const Window& window) override {
    return runner_.write(deadline, [&](auto& worker) { return detail::pop(worker, window); });
  }

  std::optional<Entry> pop_first(std::string_view prefix) override {
    if constexpr (Store::maps_everything) {
      Deadline deadline(index);
      std::optional<Entry> entry(std::in_place);
      const auto at_once = [&]<class Kernel>(Kernel /*kernel*/) {
        const auto pop = [&](auto& worker) {
          return try_pop_first<Kernel>(worker, prefix, *entry);
        };
        return runner_.try_write(deadline, pop, Afterwards::everything);
      };
      if (with_best_kernel(at_once)) return entry;
    }
    return Engine::pop_first(prefix);
  }

  bool commit(Deadline& deadline, const ReadSet& reads, const WriteSet& writes) override {
    if (!writes.map().empty()) {
      runner_.require_format_2(deadline);
      if (writes.has_expiries()) enable(deadline, Feature::expiry);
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
  /// try_fetch(), if the thread is ready for it. Returns the thread's record if that has answered.
  template <class Kernel>
  [[gnu::always_inline]] ThreadRecord* try_read(std::string_view key, Fetched& fetched,
                                                StoredValue& copy) {
    const bool can_try = !index.descends_by_latches && !index.sweeps.due();
    const ThreadSlot* const slot = can_try ? workers_.recent_slot() : nullptr;
    if (slot == nullptr) [[unlikely]]
      return nullptr;
    ThreadRecord& record = *slot->record;
    if (!try_fetch<Kernel>(workers_.store(), index, key, fetched, copy)) [[unlikely]]
      return nullptr;
    shm::point("fetched_at_once");
    return &record;
  }

  [[gnu::always_inline]] void enable_for(Deadline& deadline, const Request& request) {
    if (request.lifetime.expiry != never && !index.has(Feature::expiry)) [[unlikely]]
      enable(deadline, Feature::expiry);
  }

  [[gnu::always_inline]] Outcome apply_request(Deadline& deadline, const Request& request,
                                               Afterwards afterwards) {
    switch (request.shape()) {
      case Shape::blind_put: return apply_as<Shape::blind_put>(deadline, request, afterwards);
      case Shape::add: return apply_as<Shape::add>(deadline, request, afterwards);
      default: return apply_as<Shape::any>(deadline, request, afterwards);
    }
  }

  /// The first attempt is compiled for the shape, and so has only the code that it can need.
  template <Shape shape>
  [[gnu::always_inline]] Outcome apply_as(Deadline& deadline, const Request& request,
                                          Afterwards afterwards) {
    if constexpr (Store::maps_everything) {
      const auto at_once = []<class Kernel>(Kernel /*kernel*/, EngineFor* self, Deadline* limit,
                                            const Request* wanted, Afterwards then) {
        self->enable_for(*limit, *wanted);
        Outcome outcome;
        if (self->try_apply<Kernel>(*limit, wanted->as<shape>(), outcome, then)) [[likely]]
          return outcome;
        return self->apply_patiently(*limit, *wanted, then);
      };
      return with_best_kernel(at_once, this, &deadline, &request, afterwards);
    }
    enable_for(deadline, request);
    return apply_patiently(deadline, request, afterwards);
  }

  /// The same for put() and erase(), whose Request need not even be in memory.
  template <Verb verb>
  [[gnu::always_inline]] bool apply_plain(std::string_view key, std::string_view value) {
    if constexpr (Store::maps_everything) {
      const auto at_once = []<class Kernel>(Kernel /*kernel*/, EngineFor* self, std::string_view to,
                                            std::string_view bytes) {
        constexpr Afterwards then = Afterwards::everything;
        Deadline deadline(self->index);
        Outcome outcome;
        if (self->try_apply<Kernel>(deadline, {to, bytes, {}, verb}, outcome, then)) [[likely]]
          return answer_to(verb, outcome);
        return answer_to(verb, self->apply_patiently(deadline, {to, bytes, {}, verb}, then));
      };
      return with_best_kernel(at_once, this, key, value);
    }
    Deadline deadline(index);
    return answer_to(verb, apply(deadline, {key, value, {}, verb}));
  }

  static bool answer_to(Verb verb, Outcome outcome) {
    return verb == Verb::put ? !outcome.was_present : outcome.applied;
  }

  template <class Kernel>
  [[gnu::always_inline]] bool try_apply(Deadline& deadline, const Request& request,
                                        Outcome& outcome, Afterwards afterwards) {
    const auto attempt = [&](Worker<Store> & worker) __attribute__((always_inline)) {
      return detail::try_write<Kernel>(worker, request, outcome);
    };
    return runner_.try_write(deadline, attempt, afterwards);
  }

  [[gnu::noinline]] Outcome apply_patiently(Deadline& deadline, const Request& request,
                                            Afterwards afterwards) {
    return runner_.write(
        deadline, [&](Worker<Store>& worker) { return write_key(worker, request); }, afterwards);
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

  Log log_;
  Workers<Store> workers_;
  Runner<Store> runner_;
};

}  // namespace shmtree::detail
