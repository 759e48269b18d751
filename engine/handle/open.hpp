// What the other ways of making and opening an index share with Index::open and Index::create.
#pragma once

#include <shmtree/shmtree.hpp>

#include <functional>
#include <string_view>

namespace shmtree::detail {

/// Makes an index, lets fill() write to it while nobody else can see it, and then gives it its
/// name. If anything throws, nothing is left.
Index build_index(std::string_view name, const Options& options, IfExists if_exists,
                  const std::function<void(Index&)>& fill);

}  // namespace shmtree::detail
