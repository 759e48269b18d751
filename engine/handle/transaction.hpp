// What Transaction does, for a handle whose type does not say what kind it is.
#pragma once

#include <shmtree/shmtree.hpp>

#include <string_view>

namespace shmtree::detail {

void commit(const Index& transaction);
/// On a handle of any kind. In a transaction it reads nothing.
void put_without_answer(const Index& handle, std::string_view key, std::string_view value);

}  // namespace shmtree::detail
