#include "engine/runtime/engine_for.hpp"
#include "engine/runtime/engines.hpp"
#include "engine/store/plain_store.hpp"

namespace shmtree::detail {

std::shared_ptr<Engine> make_plain_engine(shm::Segment segment, const Options& options) {
  return std::make_shared<EngineFor<PlainStore>>(std::move(segment), options);
}

}  // namespace shmtree::detail
