// The engine of each node store. Each is in a source file of its own, which compiles the tree.
#pragma once

#include <memory>

#include "engine/runtime/engine.hpp"

namespace shmtree::detail {

std::shared_ptr<Engine> make_mapped_engine(shm::Segment segment, const Options& options);
std::shared_ptr<Engine> make_pool_engine(shm::Segment segment, const Options& options);
std::shared_ptr<Engine> make_plain_engine(shm::Segment segment, const Options& options);

}  // namespace shmtree::detail
