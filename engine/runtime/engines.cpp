#include "engine/runtime/engines.hpp"

#include <utility>

namespace shmtree::detail {

std::shared_ptr<Engine> make_engine(shm::Segment segment, const Options& options) {
  if (options.store == Store::mapped) return make_mapped_engine(std::move(segment), options);
  if (!shm::is_file_name(segment.name())) {
    throw Error(ErrorCode::invalid_argument,
                "'" + segment.name() +
                    "' names an index in shared memory, which takes only the mapped store; the "
                    "pool and plain stores are for a file, whose name has a slash");
  }
  return options.store == Store::pool ? make_pool_engine(std::move(segment), options)
                                      : make_plain_engine(std::move(segment), options);
}

}  // namespace shmtree::detail
