#include "engine/runtime/engine_for.hpp"
#include "engine/runtime/engines.hpp"
#include "engine/store/pool_store.hpp"

namespace shmtree::detail {

std::shared_ptr<IndexEngine> make_pool_engine(std::shared_ptr<OpenIndex> opened) {
  return std::make_shared<EngineFor<PoolStore>>(std::move(opened));
}

}  // namespace shmtree::detail
