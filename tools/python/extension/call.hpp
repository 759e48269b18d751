// One call into the library, and what becomes of the GIL and of signals meanwhile.
//
// 1. A call keeps the GIL until the library is about to block, so most never touch it.
// 2. It takes the GIL back when the library has returned. The one exception is the main thread,
//    which in a long wait borrows it every 50 ms to look for Ctrl-C, and may hold latches then.
//    That cannot deadlock, since a thread that wants one of those lets go of the GIL to sleep.
// 3. No signal handler runs inside the library. A signal makes the wait give up as a timeout would.
//    Then the handlers run, and unless one raises, the call is repeated in the time that is left.
//    A wait for a key answers that nothing came instead, and ../shmtree/_waiting.py repeats it.
// 4. Any Python code may switch greenlets, which takes this thread's stack away for a while. So
//    while Python code runs, nothing on the heap or in a thread_local points into the stack.
#pragma once

#include "tools/python/extension/object.hpp"

#include <shmtree/shmtree.h>

#include <chrono>
#include <cstdint>

namespace shmtree::python {

using Clock = std::chrono::steady_clock;

/// Raises what a handler raises. For work that is long away from the interpreter.
void run_signal_handlers();
/// Raises the subclass of shmtree.Error for this status.
[[noreturn]] void raise_error(int status, const Object& message);

enum class GivesUp : std::uint8_t {
  on_any_signal,          ///< For a call that has changed nothing if it fails.
  on_keyboard_interrupt,  ///< For one that may have done a part, and so cannot be repeated.
  never,
};

struct Manner {
  bool lengthy = false;  ///< Lets go of the GIL at once.
  GivesUp gives_up = GivesUp::on_any_signal;
};

inline constexpr Manner lengthy = {.lengthy = true};
inline constexpr Manner lengthy_and_once = {true, GivesUp::on_keyboard_interrupt};

/// Flags that other threads set, under the GIL, to end a wait that does not have it.
struct Ending {
  const volatile bool* closed;
  const volatile char* stop;  ///< May be null.
  bool seen = false;

  bool is_asked_for() { return seen = seen || *closed || (stop != nullptr && *stop != 0); }
};

class Call {
 public:
  /// Once, before any call.
  static void connect_to_library();

  /// `timeout_ms` is the handle's, or 0.
  explicit Call(Manner manner, std::uint32_t timeout_ms = 0)
      : manner_(manner), timeout_ms_(timeout_ms) {
    if (manner.gives_up == GivesUp::on_keyboard_interrupt && !ctrl_c_raises()) {
      manner_.gives_up = GivesUp::never;
    }
  }

  void end_on(Ending& ending) { ending_ = &ending; }

  /// Returns the status that work() does. The work may lose the GIL at any point, so it must not
  /// touch Python.
  template <class Work>
  int attempt(const Work& work) {
    enter();
    const int status = work();
    leave();
    return status;
  }
  /// Returns the status of an attempt if it is an answer, and raises if it is an error.
  template <class Attempt>
  int until_answered(const Attempt& attempt) {
    for (;;) {
      const int status = attempt();
      if (!SHMTREE_IS_ERROR(status)) [[likely]]
        return status;
      raise_unless_repeatable(status);
    }
  }
  template <class Work>
  int run(const Work& work) {
    return until_answered([&] { return attempt(work); });
  }

  // A callback from the library, which holds no latch then, starts with leave() and ends with
  // enter().

  void enter() {
    current_ = this;
    if (manner_.lengthy) release_gil();
  }
  void leave() {
    current_ = nullptr;
    if (released_ != nullptr) [[unlikely]]
      retake_gil();
  }

 private:
  static bool ctrl_c_raises();
  void release_gil() noexcept;
  void retake_gil();
  bool take_ctrl_c() noexcept;
  bool gives_up(bool signalled) noexcept;
  void raise_unless_repeatable(int status);

  static inline thread_local constinit Call* current_ = nullptr;

  Manner manner_;
  bool interrupted_ = false;
  bool repeated_ = false;
  std::uint32_t timeout_ms_;
  Ending* ending_ = nullptr;
  PyThreadState* released_ = nullptr;
  Clock::time_point first_release_;
  Clock::time_point last_look_;
};

/// For shmtree_close and its like, which cannot fail, but may have a file to sync.
template <class Thing>
void dispose(void (*close)(Thing*), Thing* thing) {
  Call call({.gives_up = GivesUp::never});
  call.enter();
  close(thing);
  call.leave();
}

}  // namespace shmtree::python
