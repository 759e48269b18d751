#include "engine/runtime/engine_for.hpp"
#include "engine/runtime/engines.hpp"
#include "engine/store/mapped_store.hpp"

namespace shmtree::detail {

std::shared_ptr<IndexEngine> make_mapped_engine(std::shared_ptr<OpenIndex> opened) {
  return std::make_shared<EngineFor<MappedStore>>(std::move(opened));
}

}  // namespace shmtree::detail
