// The one exception of libshm.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace shm {

enum class Cause : std::uint8_t {
  bad_name,
  not_found,
  permission_denied,
  no_space,
  no_address_space,
  mapping_too_large,  ///< For an emulator such as valgrind, though the process has the room.
  other,
};

/// what() names the object, the cause and the remedy, in words fit for a user.
class Failure : public std::runtime_error {
 public:
  Failure(Cause cause, const std::string& message) : std::runtime_error(message), cause_(cause) {}
  [[nodiscard]] Cause cause() const noexcept { return cause_; }

 private:
  Cause cause_;
};

}  // namespace shm
