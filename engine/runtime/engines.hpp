// The engine of each node store. Each is in a source file of its own, which compiles the tree.
#pragma once

#include <memory>

#include "engine/runtime/engine.hpp"

namespace shmtree::detail {

std::shared_ptr<Engine> make_mapped_engine(std::shared_ptr<OpenIndex> opened);
std::shared_ptr<Engine> make_pool_engine(std::shared_ptr<OpenIndex> opened);
std::shared_ptr<Engine> make_plain_engine(std::shared_ptr<OpenIndex> opened);

}  // namespace shmtree::detail
