#include "engine/log/buffer.hpp"

namespace shmtree::detail {

void LogControl::set_end(const FileEnd& end) {
  const std::uint32_t other = (current_end.get() + 1) % 2;
  ends[other] = end;
  current_end.set(other);
  file.set(end.file);
  logged_bytes.set(end.total);
  drained.set(end.position);
}

LogBuffer::LogBuffer(const Attachment& index) : capacity_(index.geometry.log_buffer_size()) {
  const Page first = index.superblock().log_pages.get();
  index.check_hop(Page::allocator, first);
  index.check_hop(first, Page{number(first) + index.geometry.log_page_count() - 1});
  const std::uint64_t offset = index.geometry.offset_of(first);
  const std::uint64_t lead = offset % shm::mapping_alignment;
  mapping_ = index.segment.map(offset - lead, lead + Geometry::log_control_size + capacity_);
  start_ = reinterpret_cast<char*>(mapping_.data()) + lead;
}

bool LogBuffer::try_reserve(const LogCaller& caller, std::size_t size) const {
  const EntryHeader header{static_cast<std::uint16_t>(size), 0, caller.owner,
                           EntryHeader::Evidence::none};
  LogControl& shared = control();
  const AppendLock lock(shared, caller);
  std::uint64_t tail = shared.tail.get();
  // No entry goes round the end of the ring.
  const std::uint64_t to_the_end = capacity_ - (tail & (capacity_ - 1));
  const std::uint64_t skipped = to_the_end < header.stride() ? to_the_end : 0;
  if (tail + skipped + header.stride() - shared.drained.get() > capacity_ ||
      shared.failed.get() != 0) {
    return false;
  }
  if (skipped != 0) {
    header_at(tail).set({static_cast<std::uint16_t>(skipped - sizeof header), 0, Owner::nobody,
                         EntryHeader::Evidence::finished});
    shared.tail.set(tail += skipped);
  }
  header_at(tail).set(header);
  caller.record.log_entry.set(tail);
  shared.tail.set(tail + header.stride());
  return true;
}

std::optional<EntryHeader> LogBuffer::unfinished_entry_of(const ThreadRecord& record,
                                                          Owner owner) const {
  const std::uint64_t position = record.log_entry.get();
  if (position >= control().tail.get() || position % sizeof(EntryHeader) != 0) return std::nullopt;
  const EntryHeader header = header_at(position).get();
  // Asked last: once it has been drained, its place may hold anything.
  const bool is_own = header.writer == owner && header.size <= max_entry_size &&
                      !wraps(position, header) && position >= control().drained.get();
  if (!is_own || header.evidence == EntryHeader::Evidence::finished) return std::nullopt;
  return header;
}

}  // namespace shmtree::detail
