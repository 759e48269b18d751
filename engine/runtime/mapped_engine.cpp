#include "engine/runtime/engine_for.hpp"
#include "engine/runtime/engines.hpp"
#include "engine/store/mapped_store.hpp"

namespace shmtree::detail {

std::shared_ptr<Engine> make_mapped_engine(shm::Segment segment, const Options& options) {
  return std::make_shared<EngineFor<MappedStore>>(std::move(segment), options);
}

}  // namespace shmtree::detail
