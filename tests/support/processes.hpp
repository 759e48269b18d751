// Forked processes for tests, on Linux. doctest's assertions do not work in a child: use expect().
//
//   SharedState<std::atomic<int>> done;
//   Child writer([&] { index.put("key", "value"); ++*done; pause_forever(); });
//   wait_until([&] { return *done == 1; }, "the put");
//   writer.kill();
#pragma once

#include <sys/types.h>

#include <array>
#include <chrono>
#include <cstddef>
#include <functional>
#include <new>
#include <type_traits>
#include <vector>

#include "tests/support/expect.hpp"

namespace shmtree::testing {

/// Zeroed memory that stays shared with the children forked after it was made.
class SharedBytes {
 public:
  explicit SharedBytes(std::size_t size);
  SharedBytes(SharedBytes&& other) noexcept;
  SharedBytes& operator=(SharedBytes&& other) noexcept;
  ~SharedBytes();

  [[nodiscard]] char* data() const { return data_; }

 private:
  char* data_;
  std::size_t size_;
};

/// Counters, flags and ledgers that parent and children share.
template <class T>
class SharedState {
 public:
  static_assert(std::is_trivially_destructible_v<T>);

  SharedState() : bytes_(sizeof(T)), state_(new (bytes_.data()) T{}) {}
  T& operator*() const { return *state_; }
  T* operator->() const { return state_; }

 private:
  SharedBytes bytes_;
  T* state_;
};

/// A process that runs `body` and exits without unwinding what it inherited. It is killed when this
/// object goes, or the thread that made it.
class Child {
 public:
  explicit Child(const std::function<void()>& body);
  Child(Child&& other) noexcept;
  Child& operator=(Child&& other) noexcept;
  ~Child();

  [[nodiscard]] pid_t id() const { return id_; }
  /// Throws if the body threw, if a signal ended it, or if it has not ended by the deadline.
  void join(std::chrono::seconds deadline = default_deadline);
  /// Whether it has ended, without waiting. Throws as join() does.
  bool ended();
  /// Returns once it is dead of SIGKILL. Throws if it had already failed.
  void kill();
  /// Returns once it has stopped.
  void stop();
  void resume() const;
  /// Waits for it to end or to stop, and returns whether it has stopped. Throws as join() does.
  bool wait_for_stop();

 private:
  void judge(int status);

  SharedState<std::array<char, 4096>> complaint_;
  pid_t id_ = 0;
};

/// Starts body(0) to body(count - 1), each in a process.
[[nodiscard]] std::vector<Child> start_children(int count, const std::function<void(int)>& body);
/// Throws at the first failure, since the others may be waiting for the one that failed.
void join_all(std::vector<Child>& children, std::chrono::seconds deadline = default_deadline);
/// Starts them together, and joins them.
void run_children(int count, const std::function<void(int)>& body,
                  std::chrono::seconds deadline = default_deadline);

}  // namespace shmtree::testing
