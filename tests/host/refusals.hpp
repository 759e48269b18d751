// Making a system call fail, as a sandbox or a bad disk would. It lasts as long as the calling
// thread, and passes to the threads and processes that this one starts.
#pragma once

#include <sys/syscall.h>

namespace shmtree::testing {

// Both return false if the system has no seccomp filters.

[[nodiscard]] bool try_refuse_system_call(int number, int error);
/// The call raises SIGSYS instead.
[[nodiscard]] bool try_trap_system_call(int number);

}  // namespace shmtree::testing
