#include <shmtree/admin.hpp>

#include "engine/handle/engine.hpp"
#include "engine/handle/failure.hpp"

namespace shmtree {

void Index::sync() {
  detail::with_public_errors([this] { engine_->index.segment.sync(); });
}

CheckReport check(std::string_view name, const Options& options) {
  return check(Index::open(name, options));
}

CheckReport accept_unclean(std::string_view name) { return check(name); }

}  // namespace shmtree
