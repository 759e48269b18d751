// Named points, at which a test can pause a thread or switch to another. They exist only in the
// build of the library that the tests make for themselves.
#pragma once

namespace shm {

#ifdef SHM_POINTS
/// Null unless a test has set it. While it is set, waiting is the point "wait", not a sleep.
inline void (*point_hook)(const char* name) = nullptr;

inline bool hooked() { return point_hook != nullptr; }
inline void point(const char* name) {
  if (hooked()) point_hook(name);
}
#else
constexpr bool hooked() { return false; }
constexpr void point(const char* /*name*/) {}
#endif

}  // namespace shm
