// The rebuilt index is a draft until it is whole, and the log is only read until then. So a rebuild
// that is killed, or loses power, leaves the next opener what it found itself.
#include "engine/handle/rebuild.hpp"

#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/handle/open.hpp"
#include "engine/handle/refill.hpp"
#include "engine/log/checkpoint.hpp"
#include "engine/log/frame_reader.hpp"
#include "engine/log/link.hpp"

namespace shmtree::detail {
namespace {

/// In a new file, since the last one may have a torn tail.
FileEnd continuation_of(const Replayed& replayed) {
  const std::uint32_t file = replayed.last_file + 1;
  return {
      .total = replayed.bytes, .previous_end = replayed.end, .file = file, .first_needed = file};
}

/// For a draft whose log has been started.
void switch_on(const Attachment& draft, const LogSettings& settings, const Replayed& replayed) {
  if (draft.geometry.max_size != settings.max_size) {
    draft.log->control().chosen_max_size.set(settings.max_size);
  }
  note_checkpoint(draft, replayed.checkpoint, 0);
  draft.superblock().view_limit.set(settings.view_limit);
  if (settings.evicts != 0) draft.enable(Feature::eviction);
  draft.enable(Feature::log);
}

void continue_log(const Attachment& draft, const LogClaim& claim, const LogSettings& settings,
                  const Replayed& replayed) {
  // What has been read may have come from the kernel's cache.
  shm::Segment::open(log_file_path(claim.directory(), replayed.last_file), shm::Access::read_write)
      .sync_data();
  try {
    draft.log->start(claim, settings, continuation_of(replayed));
  } catch (const shm::Failure& failure) {
    if (failure.cause() != shm::Cause::no_space) throw;
    draft.log->start_later(claim, settings, continuation_of(replayed), failure.what());
  }
  switch_on(draft, settings, replayed);
}

/// For a file whose disk has no room for it: the same entries in this process's own memory, to
/// read.
Index stand_in_for(std::string_view name, Options options, const LogClaim& claim,
                   const LogSettings& settings, const Error& lack_of_room) {
  options.store = Store::mapped;
  auto [index, replayed] = refill("stand-in", options, settings, claim.directory(), nullptr);
  Attachment& draft = Engine::of(index).index;
  draft.name = name;
  draft.log->start_later(claim, settings, continuation_of(replayed), lack_of_room.what());
  switch_on(draft, settings, replayed);
  return std::move(index);
}

void require_usable(const LogSettings& settings, const std::string& directory) {
  if (settings.format_of_index() > Identity::current_format) {
    throw Error(ErrorCode::unsupported_format, "the log in " + shm::in_quotes(directory) +
                                                   " is that of an index of the newer format " +
                                                   std::to_string(settings.format_of_index()) +
                                                   "; upgrade shmtree");
  }
  if (open_checkpoint(directory).header().log_id != settings.log_id) {
    refuse_log(checkpoint_path(directory), "belongs to another log than the settings do");
  }
}

/// None unless the log is still the one to rebuild from.
std::optional<LogOwner> owner_to_rebuild(std::string_view name, const std::string& directory,
                                         const shm::Segment* stale) {
  if (stale != nullptr) return stale->removed() ? std::nullopt : own_log_of(*stale);
  return try_open(name, shm::Access::read_only) ? std::nullopt : read_owner_of_whole_log(directory);
}

}  // namespace

std::optional<Index> rebuild(std::string_view name, const Options& options,
                             const std::string& directory, const shm::Segment* stale,
                             Deadline& deadline) {
  std::optional<shm::Segment> saved = try_open(settings_path(directory), shm::Access::read_only);
  if (!saved) return std::nullopt;
  const shm::Segment& model = stale != nullptr ? *stale : *saved;
  const LogClaim claim(directory, model, deadline);
  const std::optional<LogOwner> owner = owner_to_rebuild(name, directory, stale);
  if (!owner) return std::nullopt;
  claim.refuse_if_in_use(*owner, whole_name(name));

  LogSettings settings = owner->settings;
  require_usable(settings, directory);
  settings.has_had_checkpoint = 1;
  settings.mode = stale != nullptr ? stale->mode() : settings.mode & saved->mode();
  std::optional<Refilled> refilled;
  try {
    refilled =
        with_public_errors([&] { return refill(name, options, settings, directory, &model); });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::no_space || !shm::is_file_name(name)) throw;
    return stand_in_for(name, options, claim, settings, error);
  }
  saved.reset();  // It is about to be replaced.

  IndexEngine& engine = IndexEngine::of(refilled->draft);
  continue_log(engine.index, claim, settings, refilled->replayed);
  if (!engine.file.publish(stale != nullptr ? IfExists::replace : IfExists::fail)) {
    return std::nullopt;
  }
  if (!options.read_only) return std::move(refilled->draft);
  return join_index(shm::Segment::open(name, shm::Access::read_only), options);
}

}  // namespace shmtree::detail
