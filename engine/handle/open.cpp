// Creating, opening, listing and removing indexes by name.
#include "engine/handle/open.hpp"

#include <string>
#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/file/latch_table.hpp"
#include "engine/runtime/engines.hpp"

namespace shmtree {
namespace {

using namespace detail;

void check_options(const Options& options) {
  if (options.timeout && options.timeout->count() < 0) {
    throw Error(ErrorCode::invalid_argument, "the timeout must not be negative");
  }
  if (options.descent > Descent::latched || options.store > Store::plain ||
      options.reserved != Options().reserved) {
    throw Error(ErrorCode::invalid_argument,
                "an option is set that this shmtree does not know; upgrade shmtree");
  }
}

Index join(shm::Segment segment, const Options& options) {
  std::shared_ptr<IndexEngine> engine = make_engine(std::move(segment), options);
  Deadline deadline(engine->index);
  engine->file.enter(deadline);
  engine->join(deadline);
  return Engine::handle_on(std::move(engine));
}

shm::Access access_for(const Options& options) {
  return options.read_only ? shm::Access::read_only : shm::Access::read_write;
}

/// The name comes last, so a creator that cannot attach leaves nothing.
Index join_draft(std::string_view name, const Options& options,
                 const shm::Segment* model = nullptr) {
  if (options.read_only) {
    throw Error(ErrorCode::read_only, "a read-only handle cannot create index '" +
                                          std::string(name) + "'; create it for writing first");
  }
  // A replacement must not shut out the processes that could use the old index.
  const bool is_old = model != nullptr && read_identity(*model).format_version == 1;
  shm::Segment draft = draft_index(name, options, is_old ? 1 : Identity::current_format);
  if (model != nullptr) draft.copy_permissions(*model);
  return join(std::move(draft), options);
}

bool publish(const Index& draft, IfExists if_exists) {
  return IndexEngine::of(draft).file.publish(if_exists);
}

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

/// Whatever has one of our names in shared memory is ours, but a path may be anybody's file.
void refuse_foreign_file(std::string_view name) {
  if (!shm::is_file_name(name)) return;
  const std::optional<shm::Segment> file = try_open(name, shm::Access::read_only);
  if (file && read_identity(*file).magic != Identity::expected_magic) {
    throw Error(ErrorCode::not_an_index,
                "'" + std::string(name) +
                    "' is not a shmtree index, so it has been left alone; check the name");
  }
}

}  // namespace

std::optional<shm::Segment> detail::open_to_replace(std::string_view name) {
  refuse_foreign_file(name);
  return try_open(name, shm::Access::read_only);
}

Options detail::with_settings_of(const shm::Segment* model, Options options) {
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

Index detail::build_index(std::string_view name, const Options& options, IfExists if_exists,
                          const shm::Segment* model, const std::function<void(Index&)>& fill) {
  check_options(options);
  return with_public_errors([&] {
    if (if_exists == IfExists::fail && is_taken(name)) refuse_taken(name);
    Index index = join_draft(name, options, model);
    fill(index);
    if (!publish(index, if_exists)) refuse_taken(name);
    return index;
  });
}

Index Index::open(std::string_view name, const Options& options) {
  check_options(options);
  return with_public_errors(
      [&] { return join(shm::Segment::open(name, access_for(options)), options); });
}

Index Index::create(std::string_view name, const Options& options) {
  return build_index(name, options, IfExists::fail, nullptr, [](Index& /*stays_empty*/) {});
}

Index Index::open_or_create(std::string_view name, const Options& options) {
  check_options(options);
  return with_public_errors([&] {
    for (;;) {
      if (std::optional<shm::Segment> segment = try_open(name, access_for(options))) {
        return join(std::move(*segment), options);
      }
      if (Index index = join_draft(name, options); publish(index, IfExists::fail)) return index;
    }
  });
}

bool remove(std::string_view name) {
  return with_public_errors([&] {
    refuse_foreign_file(name);
    const bool removed = shm::Segment::remove(name);
    if (shm::is_file_name(name)) LatchTable::discard(LatchTable::path_beside(name));
    return removed;
  });
}

std::vector<std::string> list() { return with_public_errors(shm::Segment::list); }

const char* version() noexcept { return SHMTREE_VERSION; }

}  // namespace shmtree
