// Creating, opening, listing and removing indexes by name.
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <optional>
#include <utility>

#include "engine/handle/engine.hpp"
#include "engine/handle/failure.hpp"

namespace shmtree {
namespace {

using detail::Engine;
using detail::with_public_errors;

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

Index join(std::shared_ptr<Engine> engine) {
  engine->join();
  return Engine::handle_on(std::move(engine));
}

/// None if there is no such name.
std::optional<shm::Segment> try_open(std::string_view name, shm::Access access) {
  try {
    return shm::Segment::open(name, access);
  } catch (const shm::Failure& failure) {
    if (failure.cause() != shm::Cause::not_found) throw;
    return std::nullopt;
  }
}

shm::Access access_for(const Options& options) {
  return options.read_only ? shm::Access::read_only : shm::Access::read_write;
}

/// None if the name is taken. The name comes last, so a creator that cannot attach leaves nothing.
std::optional<Index> try_create(std::string_view name, const Options& options) {
  if (options.read_only) {
    throw Error(ErrorCode::read_only, "a read-only handle cannot create index '" +
                                          std::string(name) + "'; create it for writing first");
  }
  Index index = join(detail::make_engine(detail::draft_index(name, options), options));
  if (!Engine::of(index).index.segment.publish()) return std::nullopt;
  return index;
}

}  // namespace

Index Index::open(std::string_view name, const Options& options) {
  check_options(options);
  return with_public_errors([&] {
    return join(detail::make_engine(shm::Segment::open(name, access_for(options)), options));
  });
}

Index Index::create(std::string_view name, const Options& options) {
  check_options(options);
  std::optional<Index> index = with_public_errors([&] { return try_create(name, options); });
  if (!index) {
    throw Error(ErrorCode::already_exists,
                "'" + std::string(name) + "' already exists; remove it, or choose another name");
  }
  return std::move(*index);
}

Index Index::open_or_create(std::string_view name, const Options& options) {
  check_options(options);
  return with_public_errors([&] {
    for (;;) {
      if (std::optional<shm::Segment> segment = try_open(name, access_for(options))) {
        return join(detail::make_engine(std::move(*segment), options));
      }
      if (std::optional<Index> index = try_create(name, options)) return std::move(*index);
    }
  });
}

bool remove(std::string_view name) {
  return with_public_errors([&] {
    // Whatever has one of our names in shared memory is ours, but a path may be anybody's file.
    if (shm::is_file_name(name)) {
      const std::optional<shm::Segment> file = try_open(name, shm::Access::read_only);
      if (!file) return false;
      if (detail::read_identity(*file).magic != detail::Identity::expected_magic) {
        throw Error(ErrorCode::not_an_index, "'" + std::string(name) +
                                                 "' is not a shmtree index, so it has been left "
                                                 "alone; check the name");
      }
    }
    return shm::Segment::remove(name);
  });
}

std::vector<std::string> list() { return with_public_errors(shm::Segment::list); }

const char* version() noexcept { return SHMTREE_VERSION; }

}  // namespace shmtree
