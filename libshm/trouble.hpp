// Hard conditions to test a program under. For programs: the library does not link this.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace shm {

/// While it exists the calling thread, which must be the only one, is made to call `pause` each
/// time that it has had `turn`, wherever it is. That function says whether it has paused, and must
/// suit a signal handler.
class Slowness {
 public:
  using Time = std::chrono::microseconds;

  [[nodiscard]] static std::unique_ptr<Slowness> begin(Time turn, std::function<bool()> pause);

  virtual ~Slowness() = default;
};

/// A file system in memory whose room can be taken away. Only this process and its later children
/// see it.
class SmallDisk {
 public:
  /// Over an empty directory. Null where this process may mount nothing, as on Windows.
  [[nodiscard]] static std::unique_ptr<SmallDisk> mount(const std::string& directory);

  virtual ~SmallDisk() = default;

  virtual void leave_free(std::uint64_t bytes) = 0;
};

}  // namespace shm
