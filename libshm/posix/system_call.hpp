// Making system calls that neither a signal nor pthread_cancel() cuts short.
#pragma once

#include <pthread.h>

#include <cerrno>

namespace shm {

/// While it exists, a request to cancel the thread stays pending.
class NoCancellation {
 public:
  NoCancellation() noexcept { ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state_); }
  NoCancellation(const NoCancellation&) = delete;
  NoCancellation& operator=(const NoCancellation&) = delete;
  ~NoCancellation() { ::pthread_setcancelstate(state_, nullptr); }

 private:
  int state_ = PTHREAD_CANCEL_ENABLE;
};

/// Repeats the call for as long as signals interrupt it.
template <typename Call>
auto uninterrupted(Call call) {
  const NoCancellation pending;
  auto result = call();
  while (result == -1 && errno == EINTR) result = call();
  return result;
}

}  // namespace shm
