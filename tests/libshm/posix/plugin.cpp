// A plugin that holds its own copy of libshm, for unload_test.cpp.
#include "libshm/life_signs.hpp"
#include "libshm/process.hpp"

namespace {

/// Uses libshm while the plugin is being unloaded.
struct LateUser {
  ~LateUser() {
    const shm::ProcessLock lock;
    shm::at_thread_exit([](void*) {}, nullptr);
  }
} late_user;

}  // namespace

extern "C" bool raise_sign(const char* name) {
  static const shm::Segment segment = shm::Segment::open(name, shm::Access::read_write);
  static shm::LifeSigns signs(segment, 1);
  shm::at_thread_exit([](void*) {}, nullptr);
  return signs.try_raise(0);
}
