// From errno to a Failure that a user can act on.
#pragma once

#include <cerrno>
#include <string_view>

namespace shm {

/// Throws "cannot ACTION 'NAME': CAUSE; REMEDY".
[[noreturn]] void fail(std::string_view action, std::string_view name, int error = errno);

}  // namespace shm
