// The engine of each node store. Each is in a source file of its own, which compiles the tree.
#pragma once

#include <memory>

#include "engine/calls/index_engine.hpp"

namespace shmtree::detail {

/// An engine on the store that the options choose. It has not joined the index yet.
std::shared_ptr<IndexEngine> make_engine(shm::Segment segment, const Options& options);

std::shared_ptr<IndexEngine> make_mapped_engine(std::shared_ptr<OpenIndex> opened);
std::shared_ptr<IndexEngine> make_pool_engine(std::shared_ptr<OpenIndex> opened);
std::shared_ptr<IndexEngine> make_plain_engine(std::shared_ptr<OpenIndex> opened);

}  // namespace shmtree::detail
