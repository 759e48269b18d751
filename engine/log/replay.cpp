#include "engine/log/replay.hpp"

#include <map>
#include <optional>

#include "engine/log/files.hpp"
#include "engine/log/frame_reader.hpp"
#include "libshm/name.hpp"

namespace shmtree::detail {
namespace {

/// Turns the entries of frames back into writes.
class Decoder {
 public:
  Decoder(const Geometry& geometry, const WriteVisitor& visit)
      : geometry_(geometry), visit_(visit) {}

  /// Before the checkpoint's file only pieces matter. False if the entries make no sense.
  bool take(std::string_view entries, bool counts, bool allows_pieces = true) {
    while (!entries.empty()) {
      const std::optional<Write> write = take_entry(entries);
      if (!write) return false;
      const bool is_sound = write->key.empty() ? allows_pieces && take_piece(*write, counts)
                                               : !counts || take_write(*write);
      if (!is_sound) return false;
    }
    return true;
  }

 private:
  bool take_write(const Write& write) {
    if (write.key.size() > geometry_.max_key || write.value.value_or("").size() > max_value_size) {
      return false;
    }
    visit_(write);
    return true;
  }

  bool take_piece(const Write& entry, bool counts) {
    if (!entry.value || entry.value->size() < sizeof(PieceHeader)) return false;
    const auto piece = load<PieceHeader>(entry.value->data());
    if (piece.place == PieceHeader::Place::first) pieces_[piece.writer].clear();
    const auto begun = pieces_.find(piece.writer);
    // The start of a write that does not count, or that never ended, may have been removed.
    if (begun == pieces_.end()) return !counts || piece.place != PieceHeader::Place::last;
    begun->second.append(entry.value->substr(sizeof piece));
    if (piece.place != PieceHeader::Place::last) return true;
    return take(pieces_.extract(begun).mapped(), counts, false);
  }

  const Geometry& geometry_;
  const WriteVisitor& visit_;
  std::map<std::uint16_t, std::string> pieces_;
};

/// Returns where the file's frames end. `end` is where they must, or 0 if the tail may be torn.
std::uint64_t read_file(FrameReader& file, std::uint64_t end, bool counts, Decoder& decoder) {
  for (; end == 0 || file.offset() < end; file.advance()) {
    const std::string_view entries = file.peek();
    if (entries.empty()) break;
    if (!decoder.take(entries, counts)) file.refuse();
  }
  if (end != 0 ? file.offset() != end
               : !file.is_continued() && file.was_synced_beyond(file.offset()))
    file.refuse();
  return file.offset();
}

/// After the last file there can only be what failed checkpoints have left. Anything else shows
/// that a file is missing, or that its header is damaged.
void refuse_files_after(std::uint32_t last, const std::string& directory, std::uint64_t log_id) {
  for (const std::uint32_t number : log_file_numbers(directory)) {
    if (number > last && FrameReader(directory, number, log_id).header().previous_end != 0) {
      refuse_log(log_file_path(directory, last + 1), "is missing");
    }
  }
}

}  // namespace

SnapshotReader open_checkpoint(const std::string& directory) {
  const std::string path = checkpoint_path(directory);
  if (!has_checkpoint(directory)) {
    throw Error(ErrorCode::corrupt, shm::in_quotes(path) +
                                        " is missing, and the log is of no use without it; put it "
                                        "back, or remove the directory");
  }
  return SnapshotReader(path,
                        "the keys before the damage can be saved, by 'shmtree recover NEW_NAME "
                        "--log DIRECTORY', and the rest only from another copy of the log");
}

Replayed read_writes(const std::string& directory, const SnapshotHeader& checkpoint,
                     const Geometry& geometry, const WriteVisitor& visit) {
  Replayed replayed{checkpoint};
  const std::uint64_t log_id = replayed.checkpoint.log_id;
  const LogFileHeader first = FrameReader(directory, replayed.checkpoint.log_file, log_id).header();
  Decoder decoder(geometry, visit);
  for (std::uint32_t number = first.first_needed;; ++number) {
    const bool counts = number >= first.number;
    const std::uint64_t known_end = end_of_continued_file(directory, number);
    FrameReader file(directory, number, log_id);
    const std::uint64_t end = read_file(file, known_end, counts, decoder);
    replayed.bytes += counts ? end - sizeof(LogFileHeader) : 0;
    if (known_end != 0) continue;
    if (!counts || file.is_continued())
      refuse_log(log_file_path(directory, number + 1), "is missing or damaged");
    refuse_files_after(number, directory, log_id);
    replayed.last_file = number;
    replayed.end = end;
    return replayed;
  }
}

Replayed replay(const std::string& directory, Engine& target) {
  SnapshotReader checkpoint = open_checkpoint(directory);
  checkpoint.copy_entries(target);
  const auto make = [&target, now = target.time()](const Write& write) {
    if (!write.value || write.expiry <= now) {
      target.erase(write.key);
    } else if (write.expiry == never) {
      target.put(write.key, *write.value);
    } else {
      Deadline deadline(target.index);
      target.apply(deadline, Request::to_make(write));
    }
  };
  return read_writes(directory, checkpoint.header(), target.index.geometry, make);
}

}  // namespace shmtree::detail
