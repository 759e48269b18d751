// Opening an index by name, which may mean creating it, or bringing it back from its log.
#include "engine/handle/open.hpp"

#include <shmtree/admin.hpp>

#include <string>
#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/handle/draft.hpp"
#include "engine/handle/rebuild.hpp"
#include "engine/log/link.hpp"
#include "engine/log/log.hpp"
#include "engine/runtime/engines.hpp"

namespace shmtree {
namespace {

using namespace detail;

shm::Access access_for(const Options& options) {
  return options.read_only ? shm::Access::read_only : shm::Access::read_write;
}

bool has_whole_log(const std::string& directory) {
  return !directory.empty() && read_owner_of_whole_log(directory).has_value();
}

// The next three return none if another process has changed what has the name, or the log.

/// Throws `refusal` unless the index can be rebuilt.
std::optional<Index> rebuild_refused(const shm::Segment& segment, const Options& options,
                                     const std::string& directory, const Error& refusal,
                                     Deadline& deadline) {
  const auto refuse = [&](const char* reason) {
    return Error(refusal.code(), std::string(refusal.what()) + ". Its log, in " +
                                     shm::in_quotes(directory) + ", cannot rebuild it: " + reason);
  };
  if (!own_log_of(segment)) throw refuse("that is missing or unfinished, or is another index's");
  try {
    return with_public_errors(
        [&] { return rebuild(segment.name(), options, directory, &segment, deadline); });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::busy && error.code() != ErrorCode::permission_denied) throw;
    throw refuse(error.what());
  }
}

std::optional<Index> join_or_rebuild(shm::Segment segment, const Options& options,
                                     Deadline& deadline) {
  const std::optional<LogLink> link = log_link_of(segment);
  if (!link) return join_index(std::move(segment), options);
  if (is_behind_its_log(segment)) {
    return rebuild(segment.name(), options, link->directory, &segment, deadline);
  }
  std::optional<shm::Segment> same = try_open(segment.name(), access_for(options));
  if (!same || segment.removed()) return std::nullopt;
  try {
    return join_index(std::move(*same), options);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::unclean && error.code() != ErrorCode::corrupt) throw;
    if (segment.removed()) return std::nullopt;
    return rebuild_refused(segment, options, link->directory, error, deadline);
  }
}

std::optional<Index> try_create(std::string_view name, const Options& options,
                                const std::string& log) {
  Index draft = join_draft(name, options, nullptr);
  try {
    if (finish_draft(draft, options, IfExists::fail, nullptr)) return draft;
  } catch (const Error& error) {
    // A rival may have made the log, and died before its index had a name.
    if (error.code() != ErrorCode::already_exists || !has_whole_log(log)) throw;
  }
  return std::nullopt;
}

void give_log_if_absent(Index& index, const Options& options, const std::string& log) {
  const std::optional<LogStatus> status = log_status(index);
  if (status && status->directory == log && (status->last_checkpoint || options.read_only)) return;
  add_log(index, log, status ? status->durability : options.durability);
}

/// A try or two may be lost to a rival that makes or replaces the index. Many are no race any more.
void pause_between_tries(std::string_view name, int tries, Deadline& deadline) {
  constexpr int without_pause = 4;
  constexpr int most = 1000;
  if (tries < without_pause) return;
  if (deadline.passed() || tries >= most) {
    throw Error(deadline.passed() ? ErrorCode::timeout : ErrorCode::busy,
                "cannot open " + shm::in_quotes(name) +
                    ": it is removed or replaced again and again; stop what does that");
  }
  deadline.sleep_for(std::chrono::milliseconds(1));
}

enum class IfMissing : std::uint8_t { fail, create };

Index open_index(std::string_view name, const Options& options, IfMissing if_missing) {
  check_options(options);
  const std::string log = options.log.empty() ? "" : whole_path(options.log);
  std::optional<Index> index;
  Deadline deadline(options.timeout.value_or(forever));
  for (int tries = 0; !index; ++tries) {
    pause_between_tries(name, tries, deadline);
    if (std::optional<shm::Segment> segment = try_open(name, access_for(options))) {
      index = join_or_rebuild(std::move(*segment), options, deadline);
    } else if (has_whole_log(log)) {
      index = rebuild(name, options, log, nullptr, deadline);
    } else if (if_missing == IfMissing::create) {
      index = try_create(name, options, log);
    } else {
      std::ignore = shm::Segment::open(name, access_for(options));  // Throws, or it has come.
    }
  }
  if (!log.empty()) give_log_if_absent(*index, options, log);
  return std::move(*index);
}

}  // namespace

void detail::check_options(const Options& options) {
  if (options.timeout && options.timeout->count() < 0) {
    throw Error(ErrorCode::invalid_argument, "the timeout must not be negative");
  }
  if (options.descent > Descent::latched || options.store > Store::plain ||
      options.durability > Durability::sync || options.reserved != Options().reserved) {
    throw Error(ErrorCode::invalid_argument,
                "an option is set that this shmtree does not know; upgrade shmtree");
  }
}

Index detail::join_index(shm::Segment segment, const Options& options) {
  std::shared_ptr<IndexEngine> engine = make_engine(std::move(segment), options);
  Deadline deadline(engine->index);
  engine->file.enter(deadline);
  engine->join(deadline);
  if (engine->index.has(Feature::log) && !options.read_only) {
    try {
      engine->index.log->join(deadline);  // Now, in case the process gives up its rights.
      engine->index.log->save_settings_if_changed(deadline);  // It may have been renamed.
    } catch (const std::exception&) {
      // Reads go on, and a write will say what is wrong with the log.
    }
  }
  return Engine::handle_on(std::move(engine));
}

Index Index::open(std::string_view name, const Options& options) {
  return with_public_errors([&] { return open_index(name, options, IfMissing::fail); });
}

Index Index::create(std::string_view name, const Options& options) {
  return build_index(name, options, IfExists::fail, nullptr, [](Index& /*stays_empty*/) {});
}

Index Index::open_or_create(std::string_view name, const Options& options) {
  return with_public_errors([&] { return open_index(name, options, IfMissing::create); });
}

}  // namespace shmtree
