// Other processes for tests that must also run where there is no fork(): the test program starts
// itself again, to run one function.
#pragma once

#include <cstdlib>
#include <string>
#include <utility>
#include <vector>

#include "libshm/child_process.hpp"
#include "tests/support/expect.hpp"

namespace shmtree::testing {

using Arguments = std::vector<std::string>;

/// A function that a Subprocess can run. Define it at namespace scope. It fails by throwing.
struct EntryPoint {
  using Function = void (*)(const Arguments&);

  EntryPoint(const char* entry_name, Function entry_function) noexcept
      : name(entry_name), function(entry_function), next(std::exchange(first, this)) {}

  /// With which this program runs it.
  [[nodiscard]] Arguments words(Arguments arguments = {}) const {
    arguments.insert(arguments.begin(), {"--entry-point", name});
    return arguments;
  }

  static inline const EntryPoint* first = nullptr;
  const char* name;
  Function function;
  const EntryPoint* next;
};

/// That of a cross build, without which a program may be unable to start.
[[nodiscard]] inline std::string emulator() {
  const char* const wrapper = std::getenv("MESON_EXE_WRAPPER");
  return wrapper == nullptr ? "" : wrapper;
}

/// A process that runs an entry point. Destroying it kills it.
class Subprocess : private shm::ChildProcess {
 public:
  Subprocess(const EntryPoint& entry, const Arguments& arguments)
      : ChildProcess(entry.words(arguments), Streams::inherited, emulator()) {}

  using ChildProcess::resume;
  using ChildProcess::stop;
  [[nodiscard]] bool running() { return !try_wait(); }
  /// Waits for it to end.
  [[nodiscard]] bool succeeds() {
    wait_until([this] { return !running(); }, "the end of a process");
    return wait().exited && wait().number == EXIT_SUCCESS;
  }
  /// By SIGKILL or TerminateProcess, and waits. False if it had ended by itself.
  bool kill() {
    ChildProcess::kill();
    return wait().killed;
  }
};

}  // namespace shmtree::testing
