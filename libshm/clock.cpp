#include "libshm/clock.hpp"

#include <chrono>
#include <ctime>

namespace shm {

std::int64_t wall_time_ms() noexcept {
#ifdef SHM_POINTS
  if (clock_hook != nullptr) return clock_hook();
#endif
#ifdef _WIN32
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
#else
  timespec now;  // Every get of a key that expires comes here, so it spares a layer of calls.
  ::clock_gettime(CLOCK_REALTIME, &now);
  return now.tv_sec * 1000 + static_cast<std::uint32_t>(now.tv_nsec) / 1'000'000;
#endif
}

}  // namespace shm
