#include "engine/handle/draft.hpp"

#include <string>
#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/handle/log_start.hpp"
#include "engine/handle/names.hpp"
#include "engine/handle/open.hpp"
#include "engine/log/link.hpp"

namespace shmtree::detail {
namespace {

[[noreturn]] void refuse_taken(std::string_view name) {
  throw Error(ErrorCode::already_exists,
              "'" + std::string(name) + "' already exists; remove it, or choose another name");
}

bool is_taken(std::string_view name) {
  try {
    return try_open(name, shm::Access::read_only).has_value();
  } catch (const shm::Failure& failure) {
    if (failure.cause() != shm::Cause::permission_denied) throw;
    return false;  // It may be the directory that is closed. Publishing will tell.
  }
}

/// A replacement must not shut out the processes that could use the old index.
std::uint32_t format_after(const shm::Segment* model) {
  const Identity old = model != nullptr ? read_identity(*model) : Identity();
  const bool is_old = old.magic == Identity::expected_magic && old.format_version != 0 &&
                      old.format_version < Identity::current_format;
  return is_old ? old.format_version : Identity::current_format;
}

}  // namespace

std::optional<shm::Segment> open_to_replace(std::string_view name) {
  refuse_foreign_file(name);
  return try_open(name, shm::Access::read_only);
}

Options with_settings_of(const shm::Segment* model, Options options) {
  Options kept;
  if (model != nullptr) {
    kept.mode = model->mode();
    if (const Identity identity = read_identity(*model); is_sound(identity)) {
      kept.node_bits = identity.node_bits;
      kept.max_size = identity.max_size;
      // The default follows the maximum size, and should go on doing so.
      if (identity.max_threads != default_threads_for(identity.max_size)) {
        kept.max_threads = identity.max_threads;
      }
    }
  }
  if (options.node_bits == 0) options.node_bits = kept.node_bits;
  if (options.max_size == 0) options.max_size = kept.max_size;
  if (options.mode == 0) options.mode = kept.mode;
  if (options.max_threads == 0) options.max_threads = kept.max_threads;
  return options;
}

Index join_draft(std::string_view name, const Options& options, const shm::Segment* model,
                 std::uint32_t format) {
  if (options.read_only) {
    throw Error(ErrorCode::read_only, "a read-only handle cannot create index '" +
                                          std::string(name) + "'; create it for writing first");
  }
  shm::Segment draft = draft_index(name, options, format);
  if (model != nullptr) draft.copy_permissions(*model);
  return join_index(std::move(draft), options);
}

bool finish_draft(const Index& draft, const Options& options, IfExists if_exists,
                  const shm::Segment* replaced) {
  IndexEngine& engine = IndexEngine::of(draft);
  if (options.evict || (replaced != nullptr && has_feature(*replaced, Feature::eviction))) {
    Deadline deadline(engine.index);
    engine.enable(deadline, Feature::eviction);
  }
  if (!options.log.empty()) {
    return publish_with_log(engine, whole_path(options.log), options.durability, if_exists,
                            replaced);
  }
  const std::optional<LogOwner> kept = replaced != nullptr ? own_log_of(*replaced) : std::nullopt;
  if (!kept) return engine.file.publish(if_exists);
  return publish_with_log(engine, log_link_of(*replaced).value_or(LogLink()).directory,
                          kept->settings.durability, if_exists, replaced);
}

Index build_index(std::string_view name, const Options& options, IfExists if_exists,
                  const shm::Segment* model, const std::function<void(Index&)>& fill) {
  check_options(options);
  return with_public_errors([&] {
    if (if_exists == IfExists::fail && is_taken(name)) refuse_taken(name);
    Index index = join_draft(name, options, model, format_after(model));
    fill(index);
    if (!finish_draft(index, options, if_exists,
                      if_exists == IfExists::replace ? model : nullptr)) {
      refuse_taken(name);
    }
    return index;
  });
}

}  // namespace shmtree::detail
