#include "engine/store/plain_store.hpp"

#include "engine/handle/engine_for.hpp"
#include "engine/store/stores.hpp"

namespace shmtree::detail {

std::shared_ptr<Engine> make_plain_engine(shm::Segment segment, const Options& options) {
  return std::make_shared<EngineFor<PlainStore>>(std::move(segment), options);
}

}  // namespace shmtree::detail
