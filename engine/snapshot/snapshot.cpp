// Writing a snapshot: a scan of a view.
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <array>
#include <span>

#include "engine/attachment/errors.hpp"
#include "engine/calls/index_engine.hpp"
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

  void append(const EntryView& entry) {
    std::array<char, entry_sizes_size> sizes{};
    store<std::uint16_t>(sizes.data(), entry.key.size());
    store<std::uint32_t>(sizes.data() + sizeof(std::uint16_t), entry.value.size());
    block_.append(sizes.data(), sizes.size()).append(entry.key).append(entry.value);
    header_.entries += 1;
    header_.longest_key = std::max<std::uint32_t>(header_.longest_key, entry.key.size());
    if (block_.size() >= full_block_size) end_block();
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
};

void refuse_to_replace_an_index(const std::string& name) {
  const std::optional<shm::Segment> old = try_open(name, shm::Access::read_only);
  if (old && read_identity(*old).magic == Identity::expected_magic) {
    throw Error(ErrorCode::already_exists, "'" + name +
                                               "' is an index, and a snapshot does not replace "
                                               "one; write the snapshot to another file");
  }
}

void copy_entries(const Index& view, SnapshotWriter& writer) {
  for (const EntryView& entry : view.scan()) writer.append(entry);
}

std::uint64_t write_snapshot(const Index& source, const std::string& name) {
  const Engine& engine = Engine::of(source);
  refuse_to_replace_an_index(name);
  SnapshotWriter writer(name, engine.index.segment);
  if (engine.kind == Engine::Kind::view) {
    copy_entries(source, writer);
  } else {
    try {
      copy_entries(source.view(), writer);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::view_expired) throw;
      throw Error(ErrorCode::full,
                  engine.index.title() +
                      " has no room to keep the entries that writers change during "
                      "a snapshot; erase some keys, pause the writers, or raise "
                      "the limit on views");
    }
  }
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
  return with_snapshot_errors([&] { return write_snapshot(*this, segment_name_of(file)); });
}

}  // namespace shmtree
