// Turns libshm's failures into the errors of the public API.
#pragma once

#include <shmtree/error.hpp>

#include "libshm/failure.hpp"

namespace shmtree::detail {

inline Error to_error(const shm::Failure& failure) {
  switch (failure.cause()) {
    case shm::Cause::bad_name: return {ErrorCode::bad_name, failure.what()};
    case shm::Cause::not_found: return {ErrorCode::no_such_index, failure.what()};
    case shm::Cause::permission_denied: return {ErrorCode::permission_denied, failure.what()};
    case shm::Cause::no_space: return {ErrorCode::no_space, failure.what()};
    case shm::Cause::mapping_too_large:
    case shm::Cause::no_address_space: return {ErrorCode::no_address_space, failure.what()};
    case shm::Cause::other: break;
  }
  return {ErrorCode::system, failure.what()};
}

template <class Action>
[[gnu::always_inline]] inline auto with_public_errors(Action action) {
  try {
    return action();
  } catch (const shm::Failure& failure) {
    throw to_error(failure);
  }
}

}  // namespace shmtree::detail
