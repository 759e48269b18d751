// Writing a snapshot. The tree gives the entries of one instant as runs, some of them ahead of
// their turn; the file has them in key order.
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <map>
#include <span>
#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/handle/open.hpp"
#include "engine/runtime/engine.hpp"
#include "engine/snapshot/format.hpp"

namespace shmtree {
namespace {

using namespace detail;

constexpr std::uint64_t no_size_limit = std::uint64_t{1} << 62U;

class SnapshotWriter {
 public:
  /// Whoever may not read the index may not read its snapshot.
  SnapshotWriter(const std::string& name, const shm::Segment& index)
      : file_(shm::Segment::draft(name, index.mode() & 0666U, no_size_limit)) {
    file_.copy_permissions(index);
  }

  /// Runs must come in order. One that comes a second time is dropped.
  void append(std::string_view run) {
    std::string_view key;
    for (std::string_view rest = run; !rest.empty(); run = rest) {
      const bool first = key.empty();
      key = take_entry(rest).value().key;
      if (first && key <= last_key_) return;
      header_.entries += 1;
      header_.longest_key = std::max<std::uint32_t>(header_.longest_key, key.size());
      block_.append(run.data(), rest.data());
      if (block_.size() >= full_block_size) end_block();
    }
    last_key_ = key;
  }

  /// Returns the number of entries.
  std::uint64_t publish() {
    if (!block_.empty()) end_block();
    header_.checksum = header_.computed_checksum();
    file_.write(0, std::as_bytes(std::span(&header_, 1)));
    file_.publish_replacing();
    return header_.entries;
  }

 private:
  void end_block() {
    header_.last_block_checksum = crc32c(block_, header_.last_block_checksum);
    const BlockHeader block{static_cast<std::uint32_t>(block_.size()), header_.last_block_checksum};
    file_.write(header_.file_size, std::as_bytes(std::span(&block, 1)));
    file_.write(header_.file_size + sizeof block, std::as_bytes(std::span(block_)));
    header_.file_size += sizeof block + block_.size();
    block_.clear();
  }

  shm::Segment file_;
  SnapshotHeader header_;
  std::string block_;
  std::string last_key_;
};

/// Runs that have come before their turn. Writers can hand over the whole index, so the runs wait
/// in a file that never gets a name.
class EarlyRuns {
 public:
  explicit EarlyRuns(std::string beside) : beside_(std::move(beside)) {}

  void keep(std::string_view run) {
    if (!file_) file_ = shm::Segment::draft(beside_, 0600, no_size_limit);
    file_->write(end_, std::as_bytes(std::span(run)));
    places_.emplace(first_key(run), Place{end_, run.size()});
    end_ += run.size();
  }

  /// Passes on those that start below `key`.
  void release_below(std::string_view key, SnapshotWriter& writer) {
    for (auto next = places_.begin(); next != places_.end() && next->first < key;) {
      run_.resize(next->second.size);
      file_->read(next->second.offset, std::as_writable_bytes(std::span(run_)));
      writer.append(run_);
      next = places_.erase(next);
    }
  }

  static std::string_view first_key(std::string_view run) { return take_entry(run).value().key; }

 private:
  struct Place {
    std::uint64_t offset;
    std::size_t size;
  };

  std::string beside_;
  std::optional<shm::Segment> file_;
  std::uint64_t end_ = 0;
  std::map<std::string, Place> places_;
  std::string run_;
};

void refuse_to_replace_an_index(const std::string& name) {
  const std::optional<shm::Segment> old = try_open(name, shm::Access::read_only);
  if (old && read_identity(*old).magic == Identity::expected_magic) {
    throw Error(ErrorCode::already_exists, "'" + name +
                                               "' is an index, and a snapshot does not replace "
                                               "one; write the snapshot to another file");
  }
}

std::uint64_t write_snapshot(Engine& engine, const std::string& name) {
  refuse_to_replace_an_index(name);
  SnapshotWriter writer(name, engine.index.segment);
  EarlyRuns early(name);
  Deadline deadline(engine.index);
  engine.capture(deadline, [&](std::string_view run, Arrival arrival) {
    if (arrival == Arrival::early) return early.keep(run);
    early.release_below(EarlyRuns::first_key(run), writer);
    writer.append(run);
  });
  early.release_below(above_all_keys(), writer);
  refuse_to_replace_an_index(name);
  return writer.publish();
}

}  // namespace

std::uint64_t Index::snapshot(const std::filesystem::path& file) const {
  if (engine_->index.options.read_only) {
    throw Error(ErrorCode::read_only,
                "a snapshot must tell the writers of " + engine_->index.title() +
                    " that it has begun, which a read-only handle cannot; open it for writing, or "
                    "use a scan or 'shmtree dump', which are not of one instant");
  }
  return with_snapshot_errors([&] { return write_snapshot(*engine_, segment_name_of(file)); });
}

}  // namespace shmtree
