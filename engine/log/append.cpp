// Putting writes in the log's buffer.
#include <algorithm>
#include <utility>

#include "engine/log/log.hpp"
#include "engine/snapshot/entry.hpp"

namespace shmtree::detail {
namespace {

constexpr std::size_t piece_overhead = entry_sizes_size + sizeof(PieceHeader);

void encode_piece(char* out, Owner writer, PieceHeader::Place place, std::string_view bytes) {
  store<std::uint16_t>(out, 0);
  store<std::uint32_t>(out + sizeof(std::uint16_t), sizeof(PieceHeader) + bytes.size());
  store(out + entry_sizes_size, PieceHeader{static_cast<std::uint16_t>(writer), place});
  copy_bytes(out + piece_overhead, bytes.data(), bytes.size());
}

}  // namespace

/// The pieces serve every later try of the call. A key's time of expiry may differ from one try to
/// the next, so the last write always has one, which is left to the last piece.
LogNotReady::LogNotReady(std::span<const Write> writes) {
  for (const Write& write : writes.first(writes.size() - 1)) append_encoded(in_pieces, write);
  append_encoded(in_pieces, {writes.back().key, writes.back().value, 0});
  in_pieces.resize(in_pieces.size() - sizeof(WallTime));
}

void Log::begin_entry(const LogCaller& caller, std::span<const Write> writes,
                      EntryHeader::Evidence evidence) {
  if (!is_user()) throw LogNotReady();
  const LogBuffer& ring = buffer();
  std::size_t size = 0;
  for (const Write& write : writes) size += encoded_size(write);
  const bool in_pieces = size > LogBuffer::max_entry_size;
  if (in_pieces && caller.record.log_pieces_file.get() == 0) throw LogNotReady(writes);
  if (!ring.try_reserve(caller, in_pieces ? piece_overhead + sizeof(WallTime) : size))
    throw LogNotReady();
  shm::point("log.reserved");

  const std::uint64_t position = caller.record.log_entry.get();
  char* out = ring.bytes_at(position);
  if (in_pieces) {
    const auto* const expiry = reinterpret_cast<const char*>(&writes.back().expiry);
    encode_piece(out, caller.owner, PieceHeader::Place::last, {expiry, sizeof(WallTime)});
  } else {
    for (const Write& write : writes) out = encode(out, write);
  }
  EntryHeader header = ring.header_at(position).get();
  header.evidence = evidence;
  ring.header_at(position).set(header);
  if (!has_written()) has_written_ = true;
}

std::uint64_t Log::finish_entry(ThreadRecord& record) {
  const LogBuffer& ring = buffer();
  const std::uint64_t position = record.log_entry.get();
  const EntryHeader header = ring.header_at(position).get();
  shm::point("log.changed");
  ring.finish(position, header.size);
  return position + header.stride();
}

void Log::prepare(const LogCaller& caller, const LogNotReady& need) {
  join(caller.deadline);
  refuse_if_failed();
  if (!need.in_pieces.empty()) {
    // From now on no checkpoint removes that file, or a later one.
    caller.record.log_pieces_file.set(control().file.get());
  }
  auto place = PieceHeader::Place::first;
  for (std::string_view rest = need.in_pieces; !rest.empty(); place = PieceHeader::Place::middle) {
    const std::string_view piece = rest.substr(0, LogBuffer::max_entry_size - piece_overhead);
    append_piece(caller, piece, place);
    rest.remove_prefix(piece.size());
  }
  const std::uint64_t tail = control().tail.get();
  // The largest entry, and what it skips at the end of the smallest ring, take over half of that.
  flush(caller, tail - std::min(tail, buffer().capacity() / 4), Depth::written);
}

void Log::append_piece(const LogCaller& caller, std::string_view bytes, PieceHeader::Place place) {
  while (!buffer().try_reserve(caller, piece_overhead + bytes.size())) {
    refuse_if_failed();
    flush(caller, control().tail.get(), Depth::written);
  }
  encode_piece(buffer().bytes_at(caller.record.log_entry.get()), caller.owner, place, bytes);
  finish_entry(caller.record);
}

}  // namespace shmtree::detail
