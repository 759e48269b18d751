// The open lock: the sign of life that makes the first writer's arrival and the last one's
// departure one step each. Like any sign it falls when its process dies.
#pragma once

#include <cstdint>

#include "engine/attachment/deadline.hpp"

namespace shmtree::detail {

/// Lowers, when it goes, a sign that the caller has raised.
class RaisedSign {
 public:
  RaisedSign(shm::LifeSigns& signs, std::uint32_t sign) : signs_(signs), sign_(sign) {}
  RaisedSign(const RaisedSign&) = delete;
  RaisedSign& operator=(const RaisedSign&) = delete;
  ~RaisedSign() {
    if (!kept_) signs_.lower(sign_);
  }

  /// Leaves it raised after all.
  void keep() { kept_ = true; }

 private:
  shm::LifeSigns& signs_;
  std::uint32_t sign_;
  bool kept_ = false;
};

/// No thread record has this number.
inline constexpr std::uint32_t open_lock_sign = 0;

// Both throw a timeout if the lock is still held at the deadline.

[[nodiscard]] RaisedSign take_open_lock(Attachment& index, Deadline& deadline);
void await_open_lock(const Attachment& index, Deadline& deadline);

}  // namespace shmtree::detail
