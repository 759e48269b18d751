// The tree's operations without their node store. The API reaches the tree through one virtual
// call, and everything below that call is compiled for one store (engine_for.hpp).
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/attachment/attachment.hpp"
#include "engine/capture/run_sink.hpp"
#include "engine/file/file_session.hpp"
#include "engine/tree/change.hpp"
#include "engine/tree/fetched.hpp"
#include "engine/tree/window.hpp"

namespace shmtree::detail {

class LeafReader {
 public:
  /// May be called several times, and on torn bytes. The last call sees the truth.
  virtual void read(const NodeView& leaf, Spot spot) = 0;

 protected:
  ~LeafReader() = default;
};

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

/// Keys and values have been checked against the limits before they get here.
class Engine {
 public:
  explicit Engine(std::shared_ptr<OpenIndex> open)
      : opened(std::move(open)), index(opened->index), file(opened->file) {}
  virtual ~Engine() = default;

  static Engine& of(const Index& handle) { return *handle.engine_; }
  static Index handle_on(std::shared_ptr<Engine> engine) { return Index(std::move(engine)); }

  /// Recovers the dead, as far as the living let it, and gives the calling thread a record.
  virtual void join(Deadline& deadline) = 0;
  virtual std::uint64_t recover() = 0;
  /// Recovers the dead too, but neither fails nor waits long.
  virtual void sweep_in_passing() = 0;

  virtual bool fetch(Deadline& deadline, std::string_view key, Fetched& fetched) = 0;
  virtual bool read_value(Deadline& deadline, std::string_view key, std::string& value) = 0;
  virtual void lookup_many(Deadline& deadline, std::span<const std::string_view> keys,
                           std::span<std::optional<std::string>> values) = 0;
  virtual std::optional<Entry> find_first(Deadline& deadline, const Window& window) = 0;
  virtual void count_scan(Deadline& deadline) = 0;
  virtual void read_leaf(Deadline& deadline, std::string_view key, KeyBuffer* low,
                         LeafReader& reader) = 0;
  /// See capture.hpp.
  virtual void capture(Deadline& deadline, const RunSink& sink) = 0;

  virtual bool put(Deadline& deadline, std::string_view key, std::string_view value) = 0;
  virtual bool erase(Deadline& deadline, std::string_view key) = 0;
  virtual Outcome apply(Deadline& deadline, const Change& change) = 0;
  virtual std::size_t put_run(Deadline& deadline, std::span<const EntryView> entries) = 0;
  virtual std::uint64_t erase_slice(Deadline& deadline, Window& window) = 0;
  virtual std::optional<Entry> pop(Deadline& deadline, const Window& window) = 0;

  // For inspection. These take no latch, and the page must be below the frontier.

  virtual ControlState control_of(Page page) = 0;
  /// Copies the first bytes of a page, torn or not. Those before its contents are not meaningful.
  virtual void copy_page(Page page, std::span<char> bytes) = 0;
  virtual Page next_of(Page page) = 0;

  const std::shared_ptr<OpenIndex> opened;
  Attachment& index;
  FileSession& file;
};

/// An engine on the store that the options choose. It has not joined the index yet.
std::shared_ptr<Engine> make_engine(shm::Segment segment, const Options& options);

}  // namespace shmtree::detail
