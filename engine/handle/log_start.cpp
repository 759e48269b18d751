#include "engine/handle/log_start.hpp"

#include <shmtree/admin.hpp>

#include "engine/attachment/errors.hpp"
#include "engine/file/open_lock.hpp"
#include "engine/file/sync.hpp"
#include "engine/log/checkpoint.hpp"
#include "engine/log/link.hpp"
#include "libshm/name.hpp"

namespace shmtree {
namespace {

using namespace detail;

[[noreturn]] void refuse_directory(const std::string& directory, const std::string& contents) {
  throw Error(ErrorCode::already_exists, shm::in_quotes(directory) + " already has " + contents +
                                             ", and a new log needs a directory of its own");
}

LogClaim claim_directory(const Attachment& index, const std::string& directory,
                         Deadline& deadline) {
  shm::Segment::make_directory(directory, index.segment);
  return {directory, index.segment, deadline};
}

/// Throws unless the directory has nothing in the way but a log whose start was cut short.
void require_vacant(const LogClaim& claim, const Attachment& index) {
  const std::string& directory = claim.directory();
  if (const std::optional<LogOwner> owner = read_log_owner(directory)) {
    claim.refuse_if_in_use(*owner, whole_name(index.segment));
    if (!read_owner_of_whole_log(directory)) return;
    refuse_directory(directory, "the log of index " + shm::in_quotes(owner->name) +
                                    "; 'shmtree create NAME --log DIRECTORY --if-absent' brings "
                                    "a log's index back");
  }
  if (has_checkpoint(directory)) {
    refuse_directory(directory,
                     "files with a log's names, but no settings; 'shmtree recover NEW_NAME --log "
                     "DIRECTORY' saves the keys of a damaged log");
  }
  if (!log_file_numbers(directory).empty()) refuse_directory(directory, "files named log.N");
}

void make_ready_for_log(IndexEngine& engine, Deadline& deadline) {
  engine.upgrade(deadline);
  engine.take_log_pages(deadline);
}

void start_new_log(const Attachment& index, const LogClaim& claim, Durability durability) {
  remove_log_files_before(claim.directory(), UINT32_MAX);
  LogSettings settings = settings_of(index);
  settings.log_id = shm::unique_number();
  settings.durability = durability;
  index.log->start(claim, settings, {.file = 1, .first_needed = 1});
  index.enable(Feature::log);
}

/// The old index loses the log at once. The log keeps that one's contents and settings until the
/// draft's checkpoint is whole, since the new file does not go on from the last.
void take_over_log(const Attachment& draft, const LogClaim& claim, const LogOwner& owner,
                   Durability durability) {
  const std::vector<std::uint32_t> numbers = log_file_numbers(claim.directory());
  const std::uint32_t file = numbers.empty() ? 1 : numbers.back() + 1;
  draft.log->start(claim, owner.settings, {.file = file, .first_needed = file});
  draft.log->control().durability.set(durability);
  draft.enable(Feature::log);
}

std::optional<LogOwner> log_to_take_over(const shm::Segment* replaced,
                                         const std::string& directory) {
  const std::optional<LogLink> link = replaced != nullptr ? log_link_of(*replaced) : std::nullopt;
  return link && link->directory == directory ? own_log_of(*replaced) : std::nullopt;
}

/// Does nothing if another process gives the index a log first.
void start_log_beside_writers(IndexEngine& engine, const std::string& directory,
                              Durability durability, Deadline& deadline) {
  Attachment& index = engine.index;
  refuse_if_sync_failed(index);
  const LogClaim claim = claim_directory(index, directory, deadline);
  if (index.has(Feature::log)) return;
  require_vacant(claim, index);
  make_ready_for_log(engine, deadline);
  const shm::RaisedSign no_rival = take_open_lock(index, deadline);
  if (!index.has(Feature::log)) start_new_log(index, claim, durability);
}

}  // namespace

bool detail::publish_with_log(IndexEngine& draft, const std::string& directory,
                              Durability durability, IfExists if_exists,
                              const shm::Segment* replaced) {
  const Attachment& index = draft.index;
  Deadline deadline(index);
  make_ready_for_log(draft, deadline);
  const LogClaim claim = claim_directory(index, directory, deadline);
  if (if_exists == IfExists::fail && try_open(index.segment.name(), shm::Access::read_only)) {
    return false;
  }
  if (const std::optional<LogOwner> owner = log_to_take_over(replaced, directory)) {
    claim.refuse_if_in_use(*owner, whole_name(index.segment));
    take_over_log(index, claim, *owner, durability);
  } else {
    require_vacant(claim, index);
    start_new_log(index, claim, durability);
  }
  write_checkpoint(draft, deadline);
  if (draft.file.publish(if_exists)) return true;
  remove_whole_log(directory);  // An index without this log has taken the name meanwhile.
  return false;
}

void add_log(Index& index, std::string_view directory, Durability durability) {
  IndexEngine& engine = IndexEngine::of(index);
  if (engine.index.options.read_only) engine.index.refuse_write();
  if (directory.empty() || durability > Durability::sync) {
    throw Error(ErrorCode::invalid_argument, "a log needs a directory, and a known durability");
  }
  const std::string path = whole_path(directory);
  Log& log = *engine.index.log;
  Deadline deadline(engine.index);
  with_public_errors([&] {
    if (!engine.index.has(Feature::log)) {
      start_log_beside_writers(engine, path, durability, deadline);
    }
    if (log.directory() != path) {
      throw Error(ErrorCode::already_exists, engine.index.title() + " already has a log, in " +
                                                 shm::in_quotes(log.directory()) +
                                                 "; give that directory");
    }
    log.join(deadline);
    log.control().durability.set(durability);
    log.save_settings_if_changed(deadline);
    sync_log(engine, deadline);
  });
}

}  // namespace shmtree
