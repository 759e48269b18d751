// Other processes for tests that must also run where there is no fork(): the test program starts
// itself again, to play one role.
#pragma once

#include <chrono>
#include <string>
#include <thread>
#include <vector>

#include "libshm/child_process.hpp"

namespace portable {

using Arguments = std::vector<std::string>;

/// A function that an Actor can run. Define it at namespace scope. It fails by throwing.
struct Role {
  using Function = void (*)(const Arguments&);

  Role(const char* role_name, Function role_function) noexcept;

  const char* name;
  Function function;
  const Role* next;
};

/// Runs the role that arguments[0] names, and returns the exit status.
int play(const Arguments& arguments);

/// A role's way to assert.
void expect(bool condition, const std::string& claim);

/// For a role that stays until it is killed.
[[noreturn]] void linger();

/// A process in a role. Destroying it kills it.
class Actor {
 public:
  Actor(const Role& role, const Arguments& arguments);

  /// Waits for the role to end.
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
