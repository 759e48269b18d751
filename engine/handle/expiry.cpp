// What is left of a time to live, and the switch for eviction.
#include <shmtree/admin.hpp>

#include "engine/calls/index_engine.hpp"
#include "engine/handle/checked_calls.hpp"
#include "engine/handle/logging.hpp"

namespace shmtree {

using namespace detail;
using std::chrono::milliseconds;

std::optional<milliseconds> Index::ttl(std::string_view key) const {
  check_sizes(*engine_, key);
  Deadline deadline(engine_->index);
  const WallTime now = engine_->time();
  Fetched fetched;
  if (!engine_->fetch(deadline, key, fetched)) return std::nullopt;
  const WallTime expiry = fetched.stored().expiry();
  return expiry == never ? forever : milliseconds(expiry > now ? expiry - now : 0);
}

bool evicts(const Index& index) { return IndexEngine::of(index).index.has(Feature::eviction); }

void set_eviction(Index& index, bool evict) {
  IndexEngine& engine = IndexEngine::of(index);
  if (engine.index.options.read_only) engine.index.refuse_write();
  Deadline deadline(engine.index);
  evict ? engine.enable(deadline, Feature::eviction) : engine.index.disable(Feature::eviction);
  save_settings_in_log(engine);
}

}  // namespace shmtree
