#include "libshm/process.hpp"

#include <windows.h>

#include <memory>

#include "libshm/failure.hpp"

namespace shm {

/// Windows has no fork.
constinit std::atomic<std::uint32_t> fork_generation = 0;

namespace {

SRWLOCK process_lock = SRWLOCK_INIT;

struct ExitCall {
  void (*function)(void*);
  void* argument;
};

// MinGW emulates thread_local, and has freed that storage by the time of on_thread_event().
constinit std::atomic<DWORD> exit_slot = TLS_OUT_OF_INDEXES;

DWORD allocated_exit_slot() {
  DWORD slot = exit_slot.load();
  if (slot != TLS_OUT_OF_INDEXES) return slot;
  const DWORD fresh = ::TlsAlloc();
  if (fresh == TLS_OUT_OF_INDEXES) {
    throw Failure(Cause::other, "cannot watch for the ends of threads: no TLS slot is left");
  }
  if (exit_slot.compare_exchange_strong(slot, fresh)) return fresh;
  ::TlsFree(fresh);
  return slot;
}

void NTAPI on_thread_event(void* /*module*/, DWORD event, void* /*reserved*/) {
  const DWORD slot = exit_slot.load();
  if (event != DLL_THREAD_DETACH || slot == TLS_OUT_OF_INDEXES) return;
  const std::unique_ptr<ExitCall> call(static_cast<ExitCall*>(::TlsGetValue(slot)));
  ::TlsSetValue(slot, nullptr);
  if (call != nullptr) call->function(call->argument);
}

// The loader calls a module's callbacks in the order of their sections' names, and those that run
// thread_local destructors come before Y. A fiber-local callback would run before all of them.
[[gnu::used, gnu::section(".CRT$XLY")]] const PIMAGE_TLS_CALLBACK thread_callback = on_thread_event;

}  // namespace

std::uint64_t process_id() noexcept { return ::GetCurrentProcessId(); }
std::uint64_t thread_id() noexcept { return ::GetCurrentThreadId(); }

ProcessLock::ProcessLock() { ::AcquireSRWLockExclusive(&process_lock); }
ProcessLock::~ProcessLock() { ::ReleaseSRWLockExclusive(&process_lock); }

void at_thread_exit(void (*function)(void*), void* argument) {
  const DWORD slot = allocated_exit_slot();
  if (auto* const call = static_cast<ExitCall*>(::TlsGetValue(slot))) {
    *call = {function, argument};
  } else {
    ::TlsSetValue(slot, new ExitCall{function, argument});
  }
}

}  // namespace shm
