#include "engine/snapshot/reader.hpp"

#include <algorithm>

namespace shmtree::detail {

using std::to_string;

SnapshotReader::SnapshotReader(const std::string& name, const char* remedy)
    : file_(shm::Segment::open(name, shm::Access::read_only)), remedy_(remedy) {
  read_header();
}

void SnapshotReader::read_blocks(const Geometry& geometry,
                                 const std::function<void(std::span<const Write>)>& visit) {
  if (header_.longest_key > geometry.max_key) {
    throw Error(ErrorCode::key_too_long,
                "the snapshot has a key of " + to_string(header_.longest_key) +
                    " bytes, which is too long for nodes of " + to_string(geometry.node_size) +
                    " bytes: they take at most " + to_string(geometry.max_key) +
                    "; restore it with nodes of 2 KiB or more");
  }
  for (; offset_ < header_.file_size; offset_ += sizeof(BlockHeader) + block_.size()) {
    read_block();
    decode_block(geometry);
    visit(entries_);
  }
  if (entries_read_ != header_.entries || checksum_ != header_.last_block_checksum) {
    refuse("has been altered: its header does not match its blocks");
  }
}

/// In the order of the keys, which leaves the nodes full.
void SnapshotReader::copy_entries(Engine& target) {
  std::vector<EntryView> lasting;
  const auto put_lasting = [&] {
    target.put_many(lasting, {});
    lasting.clear();
  };
  read_blocks(target.index.geometry, [&](std::span<const Write> entries) {
    const WallTime now = target.time();
    for (const Write& entry : entries) {
      if (entry.expiry == never) {
        lasting.push_back({entry.key, entry.value.value_or("")});
      } else if (entry.expiry > now) {
        put_lasting();
        Deadline deadline(target.index);
        target.apply(deadline, Request::to_make(entry));
      }
    }
    put_lasting();
  });
}

void SnapshotReader::refuse(const std::string& fault) const {
  throw Error(ErrorCode::corrupt, "'" + file_.name() + "' " + fault + "; " + remedy_);
}

void SnapshotReader::refuse_block() const {
  refuse("has been altered: the block at byte " + to_string(offset_) + " is damaged");
}

void SnapshotReader::read_header() {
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

void SnapshotReader::read_block() {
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

void SnapshotReader::decode_block(const Geometry& geometry) {
  entries_.clear();
  std::string_view previous = last_key_;
  for (std::string_view rest = block_; !rest.empty(); ++entries_read_) {
    const std::optional<Write> entry = take_entry(rest);
    if (!entry || !entry->value || !precedes(previous, entry->key) ||
        entry->key.size() > geometry.max_key || entry->value->size() > max_value_size) {
      refuse_block();
    }
    previous = entry->key;
    entries_.push_back(*entry);
  }
  last_key_ = previous;
}

}  // namespace shmtree::detail
