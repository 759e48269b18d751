// The rebuilt index is a draft until it is whole, and the log is only read until then. So a rebuild
// that is killed, or loses power, leaves the next opener what it found itself.
#include "engine/handle/rebuild.hpp"

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "engine/handle/draft.hpp"
#include "engine/handle/open.hpp"
#include "engine/log/checkpoint.hpp"
#include "engine/log/frame_reader.hpp"
#include "engine/log/link.hpp"
#include "engine/log/replay.hpp"
#include "engine/tree/allocate.hpp"

namespace shmtree::detail {
namespace {

Options options_for_rebuild(Options options, const LogSettings& settings) {
  options.node_bits = settings.node_bits;
  options.max_size = settings.max_size;
  options.max_threads = settings.max_threads;
  options.mode = settings.mode;
  options.read_only = false;
  return options;
}

struct TimedEntry {
  Entry entry;
  WallTime expiry;
};

void put_each(std::span<const TimedEntry> entries, Engine& to) {
  for (const auto& [entry, expiry] : entries) {
    Deadline deadline(to.index);
    to.apply(deadline, {{entry.key, entry.value, expiry}});
  }
}

/// A commit fills its leaves to the brim, where ascending puts leave room for one more entry in
/// each. But it needs pages to spare.
void append_compactly(std::span<const TimedEntry> entries, const Index& to) {
  const bool is_committed = entries.size() > 1 && if_there_is_room([&] {
                              Transaction batch = to.begin_transaction();
                              put_each(entries, Engine::of(batch));
                              batch.commit();
                            });
  if (!is_committed) put_each(entries, Engine::of(to));
}

void copy_compactly(const Index& from, const Index& to) {
  constexpr std::size_t batch_size = 32768;
  std::vector<TimedEntry> batch;
  std::size_t size = 0;
  Scan scan = from.scan();
  for (const auto& [key, value] : scan) {
    const std::size_t bytes = key.size() + value.size();
    if (size + bytes > batch_size) {
      append_compactly(std::exchange(batch, {}), to);
      size = 0;
    }
    size += bytes;
    const std::optional<Expiry> expiry = scan.expiry();
    batch.push_back({{std::string(key), std::string(value)},
                     expiry ? expiry->time_since_epoch().count() : never});
  }
  append_compactly(batch, to);
}

/// A draft that has all that the log has.
Index replayed_draft(std::string_view name, const Options& options, const shm::Segment& model,
                     const std::string& directory, Replayed& replayed) {
  const auto make_draft = [&](const Options& chosen) {
    Index draft = join_draft(name, chosen, &model);
    Deadline deadline(Engine::of(draft).index);
    IndexEngine::of(draft).take_log_pages(deadline);
    return draft;
  };
  try {
    Index draft = make_draft(options);
    replayed = replay(directory, Engine::of(draft));
    return draft;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::full) throw;
  }
  // The same writes may split other nodes now, and a checkpoint has keys of several moments.
  Options roomy = options;
  roomy.max_size = std::min(4 * options.max_size, std::uint64_t{1} << 46U);
  Index first = make_draft(roomy);
  replayed = replay(directory, Engine::of(first));
  Index draft = make_draft(options);
  copy_compactly(first, draft);
  return draft;
}

/// Has the draft go on with the log, in a new file, since the last one may have a torn tail.
void continue_log(const Attachment& draft, const LogClaim& claim, const LogSettings& settings,
                  const Replayed& replayed) {
  // What has been read may have come from the kernel's cache.
  shm::Segment::open(log_file_path(claim.directory(), replayed.last_file), shm::Access::read_write)
      .sync_data();
  const std::uint32_t file = replayed.last_file + 1;
  draft.log->start(
      claim, settings,
      {.total = replayed.bytes, .previous_end = replayed.end, .file = file, .first_needed = file});
  note_checkpoint(draft, replayed.checkpoint, 0);
  draft.superblock().view_limit.set(settings.view_limit);
  if (settings.evicts != 0) draft.enable(Feature::eviction);
  draft.enable(Feature::log);
}

/// None unless the log is still the one to rebuild from.
std::optional<LogOwner> owner_to_rebuild(std::string_view name, const std::string& directory,
                                         const shm::Segment* stale) {
  if (stale != nullptr) return stale->removed() ? std::nullopt : own_log_of(*stale);
  return try_open(name, shm::Access::read_only) ? std::nullopt : read_owner_of_whole_log(directory);
}

std::optional<Index> rebuild_for_writing(std::string_view name, const Options& options,
                                         const std::string& directory, const shm::Segment* stale) {
  const auto saved = try_open(settings_path(directory), shm::Access::read_only);
  if (!saved) return std::nullopt;
  const shm::Segment& model = stale != nullptr ? *stale : *saved;
  Deadline deadline(options.timeout.value_or(forever));
  const LogClaim claim(directory, model, deadline);
  const std::optional<LogOwner> owner = owner_to_rebuild(name, directory, stale);
  if (!owner) return std::nullopt;
  claim.refuse_if_in_use(*owner, whole_name(name));

  LogSettings settings = owner->settings;
  settings.has_had_checkpoint = 1;
  settings.mode = stale != nullptr ? stale->mode() : settings.mode & saved->mode();
  Replayed replayed;
  Index index =
      replayed_draft(name, options_for_rebuild(options, settings), model, directory, replayed);
  if (replayed.checkpoint.log_id != settings.log_id) {
    refuse_log(settings_path(directory), "belongs to another log");
  }
  IndexEngine& engine = IndexEngine::of(index);
  continue_log(engine.index, claim, settings, replayed);
  if (!engine.file.publish(stale != nullptr ? IfExists::replace : IfExists::fail)) {
    return std::nullopt;
  }
  return index;
}

}  // namespace

std::optional<Index> rebuild(std::string_view name, const Options& options,
                             const std::string& directory, const shm::Segment* stale) {
  std::optional<Index> index = rebuild_for_writing(name, options, directory, stale);
  if (!index || !options.read_only) return index;
  return join_index(shm::Segment::open(name, shm::Access::read_only), options);
}

}  // namespace shmtree::detail
