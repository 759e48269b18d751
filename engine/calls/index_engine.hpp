// The index itself, without its node store. Everything below these calls is compiled for one store
// (engine/runtime/engine_for.hpp).
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "engine/attachment/thread_registry.hpp"
#include "engine/calls/engine.hpp"

namespace shmtree::detail {

struct LogCaller;
class ReadSet;
class WriteSet;
struct ViewId;

/// A page's control words at one moment.
struct ControlState {
  Version version;
  shm::Latch::State access{};
  shm::Latch::State lock{};
  shm::Latch::State parent{};
};

/// What a handle has open, whatever its store.
struct OpenIndex {
  OpenIndex(shm::Segment segment, const Options& options)
      : index(std::move(segment), options), file(index) {}

  Attachment index;
  FileSession file;
};

class IndexEngine : public LeafEngine {
 public:
  explicit IndexEngine(std::shared_ptr<OpenIndex> open)
      : LeafEngine(Kind::index, open->index, open->file), opened(std::move(open)) {}

  /// That of the index itself, for a handle of any kind.
  static IndexEngine& of(const Index& handle) { return Engine::of(handle).whole(); }
  IndexEngine& whole() final { return *this; }

  /// Recovers the dead, as far as the living let it, and gives the calling thread a record.
  virtual void join(Deadline& deadline) = 0;
  virtual std::uint64_t recover() = 0;
  /// Recovers the dead too, but neither fails nor waits long.
  virtual void sweep_in_passing() = 0;
  virtual void upgrade(Deadline& deadline) = 0;
  /// Switches a feature on, with an upgrade if it needs one.
  [[gnu::noinline]] void enable(Deadline& deadline, Feature feature) {
    if (index.has(feature)) return;
    if (index.options.read_only) index.refuse_write();
    upgrade(deadline);
    index.enable(feature);
  }
  virtual ThreadSlot own_slot(Deadline& deadline) = 0;

  // For the log.

  /// Sets its pages aside, unless that has been done.
  virtual void take_log_pages(Deadline& deadline) = 0;
  /// Calls work() under the calling thread's record.
  virtual void use_log(Deadline& deadline, const std::function<void(const LogCaller&)>& work) = 0;

  /// Notes that a key whose value had an age has been used. It neither fails nor waits.
  virtual void touch(Deadline& deadline, std::string_view key) = 0;

  // For transactions.

  /// False, with nothing written, if something that was read has changed.
  virtual bool commit(Deadline& deadline, const ReadSet& reads, const WriteSet& writes) = 0;
  /// Whether all of them hold at one instant. It is not counted as a commit.
  virtual bool reads_hold(Deadline& deadline, const ReadSet& reads) = 0;

  // For views.

  virtual ViewId open_view() = 0;
  /// If it cannot, it leaves the view as if its owner had died.
  virtual void close_view(const ViewId& view) noexcept = 0;
  virtual void set_view_limit(std::uint64_t bytes) = 0;
  virtual void read_leaf_as_of(Deadline& deadline, const ViewId& view, std::string_view key,
                               KeyBuffer* low, LeafReader& reader) = 0;
  virtual void read_large_as_of(Deadline& deadline, const ViewId& view, StoredValue stored,
                                std::string& value) = 0;

  // For inspection. These take no latch, and the page must be below the frontier.

  virtual ControlState control_of(Page page) = 0;
  /// Copies the first bytes of a page, torn or not. Those before its contents are not meaningful.
  virtual void copy_page(Page page, std::span<char> bytes) = 0;
  virtual Page next_of(Page page) = 0;

  const std::shared_ptr<OpenIndex> opened;
};

}  // namespace shmtree::detail
