// Other processes for tests that must also run where there is no fork(): the test program starts
// itself again, to run one function.
#pragma once

#include <chrono>
#include <string>
#include <thread>
#include <vector>

#include "libshm/child_process.hpp"

namespace portable {

using Arguments = std::vector<std::string>;

/// A function that a Subprocess can run. Define it at namespace scope. It fails by throwing.
struct EntryPoint {
  using Function = void (*)(const Arguments&);

  EntryPoint(const char* entry_name, Function entry_function) noexcept;

  const char* name;
  Function function;
  const EntryPoint* next;
};

/// The arguments with which this program runs it.
[[nodiscard]] Arguments words_for(const EntryPoint& entry, const Arguments& arguments = {});
/// That of a cross build, without which a program may be unable to start.
[[nodiscard]] std::string emulator();

/// Runs the entry point that arguments[0] names, and returns the exit status.
int run_entry_point(const Arguments& arguments);

/// An entry point's way to assert.
void expect(bool condition, const std::string& claim);

[[noreturn]] void wait_to_be_killed();

/// A process that runs an entry point. Destroying it kills it.
class Subprocess {
 public:
  Subprocess(const EntryPoint& entry, const Arguments& arguments);

  /// Waits for it to end.
  [[nodiscard]] bool succeeds();
  [[nodiscard]] bool running() { return !process_.try_wait(); }
  /// By SIGKILL or TerminateProcess, and waits. False if it had ended by itself.
  bool kill();
  void stop() { process_.stop(); }
  void resume() { process_.resume(); }

 private:
  shm::ChildProcess process_;
};

/// Waits for the condition, and gives up only after far longer than anything should take.
template <typename Condition>
[[nodiscard]] bool eventually(Condition condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return true;
}

}  // namespace portable
