// What is behind a View.
#pragma once

#include <memory>

#include "engine/calls/index_engine.hpp"

namespace shmtree::detail {

/// The view ends when the engine goes.
std::shared_ptr<Engine> make_view(std::shared_ptr<IndexEngine> base);

}  // namespace shmtree::detail
