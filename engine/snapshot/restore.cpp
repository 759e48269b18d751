// Building an index from a snapshot, a verified block at a time.
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <span>
#include <vector>

#include "engine/handle/open.hpp"
#include "engine/snapshot/format.hpp"
#include "libshm/segment.hpp"

namespace shmtree {
namespace {

using namespace detail;
using std::to_string;

class SnapshotReader {
 public:
  explicit SnapshotReader(const std::string& name)
      : file_(shm::Segment::open(name, shm::Access::read_only)) {
    read_header();
  }

  [[nodiscard]] const SnapshotHeader& header() const { return header_; }

  /// The entries of the next block, which last until the next call. None at the end.
  std::span<const EntryView> next_block() {
    if (!entries_.empty()) last_key_ = entries_.back().key;
    entries_.clear();
    if (offset_ < header_.file_size) {
      read_block();
      parse_block();
    } else if (entries_read_ != header_.entries || checksum_ != header_.last_block_checksum) {
      refuse("has been altered: its header does not match its blocks");
    }
    return entries_;
  }

 private:
  [[noreturn]] void refuse(const std::string& fault) const {
    throw Error(ErrorCode::corrupt, "'" + file_.name() + "' " + fault +
                                        "; restore from another copy, or take a new snapshot");
  }
  [[noreturn]] void refuse_block() const {
    refuse("has been altered: the block at byte " + to_string(offset_) + " is damaged");
  }

  void read_header() {
    const std::uint64_t size = file_.size();
    header_.magic = {};
    file_.read(0, std::as_writable_bytes(std::span(&header_, 1))
                      .first(std::min<std::uint64_t>(size, sizeof header_)));
    if (header_.magic != SnapshotHeader::expected_magic) refuse("is not a shmtree snapshot");
    if (size < sizeof header_) refuse("has been cut short within its header");
    if (header_.checksum != header_.computed_checksum() || header_.format_version == 0) {
      refuse("has been altered: its header is damaged");
    }
    if (header_.format_version > SnapshotHeader::current_format) {
      throw Error(ErrorCode::unsupported_format,
                  "'" + file_.name() + "' has the newer snapshot format " +
                      to_string(header_.format_version) + "; upgrade shmtree");
    }
    if (size != header_.file_size) {
      refuse((size < header_.file_size ? "has been cut short: it has " : "has grown: it has ") +
             to_string(size) + " bytes, not " + to_string(header_.file_size));
    }
  }

  void read_block() {
    BlockHeader block;
    const std::uint64_t left = header_.file_size - offset_;
    if (left <= sizeof block) refuse_block();
    file_.read(offset_, std::as_writable_bytes(std::span(&block, 1)));
    if (block.size == 0 || block.size > std::min(max_block_size, left - sizeof block)) {
      refuse_block();
    }
    block_.resize(block.size);
    file_.read(offset_ + sizeof block, std::as_writable_bytes(std::span(block_)));
    checksum_ = crc32c(block_, checksum_);
    if (checksum_ != block.checksum) refuse_block();
  }

  void parse_block() {
    std::string_view previous = last_key_;
    for (std::string_view rest = block_; !rest.empty();) {
      const std::optional<EntryView> entry = take_entry(rest);
      if (!entry || !precedes(previous, entry->key)) refuse_block();
      previous = entries_.emplace_back(*entry).key;
    }
    entries_read_ += entries_.size();
    offset_ += sizeof(BlockHeader) + block_.size();
  }

  shm::Segment file_;
  SnapshotHeader header_;
  std::uint64_t offset_ = sizeof(SnapshotHeader);
  std::uint64_t entries_read_ = 0;
  std::uint32_t checksum_ = 0;
  std::string block_;
  std::vector<EntryView> entries_;
  std::string last_key_;
};

}  // namespace

Index restore(std::string_view name, const std::filesystem::path& file, const Options& options,
              IfExists if_exists) {
  auto snapshot = with_snapshot_errors([&] { return SnapshotReader(segment_name_of(file)); });
  std::optional<shm::Segment> old;
  if (if_exists == IfExists::replace) with_public_errors([&] { old = open_to_replace(name); });
  const shm::Segment* const model = old ? &*old : nullptr;
  const Options chosen = with_public_errors([&] { return with_settings_of(model, options); });
  return build_index(name, chosen, if_exists, model, [&](Index& index) {
    if (snapshot.header().longest_key > index.max_key_size()) {
      throw Error(ErrorCode::key_too_long,
                  "the snapshot has a key of " + to_string(snapshot.header().longest_key) +
                      " bytes, which is too long for nodes of " + to_string(index.node_size()) +
                      " bytes: they take at most " + to_string(index.max_key_size()) +
                      "; restore it with nodes of 2 KiB or more");
    }
    for (auto block = snapshot.next_block(); !block.empty(); block = snapshot.next_block()) {
      index.put_many(block);
    }
  });
}

}  // namespace shmtree
