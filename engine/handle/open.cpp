// Creating, opening, listing and removing indexes by name.
#include "engine/handle/open.hpp"

#include <string>
#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/file/latch_table.hpp"
#include "engine/runtime/engine.hpp"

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
  std::shared_ptr<Engine> engine = make_engine(std::move(segment), options);
  engine->file.enter();
  engine->join();
  return Engine::handle_on(std::move(engine));
}

shm::Access access_for(const Options& options) {
  return options.read_only ? shm::Access::read_only : shm::Access::read_write;
}

/// The name comes last, so a creator that cannot attach leaves nothing.
Index join_draft(std::string_view name, const Options& options) {
  if (options.read_only) {
    throw Error(ErrorCode::read_only, "a read-only handle cannot create index '" +
                                          std::string(name) + "'; create it for writing first");
  }
  return join(draft_index(name, options), options);
}

bool publish(const Index& draft, IfExists if_exists) {
  return Engine::of(draft).file.publish(if_exists);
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

Index detail::build_index(std::string_view name, const Options& options, IfExists if_exists,
                          const std::function<void(Index&)>& fill) {
  check_options(options);
  return with_public_errors([&] {
    if (if_exists == IfExists::replace) {
      refuse_foreign_file(name);
    } else if (is_taken(name)) {
      refuse_taken(name);
    }
    Index index = join_draft(name, options);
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
  return build_index(name, options, IfExists::fail, [](Index& /*stays_empty*/) {});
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
