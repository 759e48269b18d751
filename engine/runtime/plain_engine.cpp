#include "engine/runtime/engine_for.hpp"
#include "engine/runtime/engines.hpp"
#include "engine/store/plain_store.hpp"

namespace shmtree::detail {

std::shared_ptr<IndexEngine> make_plain_engine(std::shared_ptr<OpenIndex> opened) {
  return std::make_shared<EngineFor<PlainStore>>(std::move(opened));
}

}  // namespace shmtree::detail
