// Worker processes, and the memory through which they start together and report.
#pragma once

#include <pthread.h>
#include <sys/types.h>

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>

#include "harness/clock.hpp"
#include "peers/peer.hpp"

namespace bench {

/// Zeroed memory that forked children share.
std::shared_ptr<void> map_shared(std::size_t size);

template <class T>
class Shared {
 public:
  explicit Shared(std::size_t count = 1)
      : memory_(map_shared(count * sizeof(T))), items_(static_cast<T*>(memory_.get()), count) {
    std::uninitialized_value_construct(items_.begin(), items_.end());
  }
  T* operator->() const { return items_.data(); }
  T& operator[](std::size_t i) const { return items_[i]; }
  [[nodiscard]] std::span<T> items() const { return items_; }

 private:
  std::shared_ptr<void> memory_;
  std::span<T> items_;
};

/// A forked process. It is killed if this object, or the parent, goes first.
class Child : Pinned {
 public:
  explicit Child(const std::function<void()>& work);
  ~Child();

  [[nodiscard]] pid_t id() const { return id_; }
  /// Waits for the end, and throws what the child threw.
  void join();
  /// Returns once the child has stopped.
  void stop();
  void send(int signal) const;
  /// Throws if the child ends first.
  void await(const std::function<bool()>& is_ready);

 private:
  struct Failure {
    bool wrong_answer;
    char message[500];
  };

  void conclude(int status);

  Shared<Failure> failure_;
  pid_t id_;
  bool ended_ = false;
};

/// For a Child: runs a program, which is looked for on the PATH, in place of this one.
[[noreturn]] void become(std::vector<std::string> command);

/// Runs work(0) to work(count - 1), each in a process of its own. The first failure ends them all.
/// While there is a processor for each, each is held to one.
void run_in_processes(unsigned count, const std::function<void(unsigned worker)>& work);

unsigned processor_count();

/// Times one piece of work that several processes share, and keeps the set-up and tear-down of each
/// out of it. It is made before they are forked, and used once by each.
class Stopwatch {
 public:
  explicit Stopwatch(unsigned workers);

  /// Returns when all are ready, with the same time for each.
  Nanoseconds start();
  /// Sleeps until all have stopped.
  void stop();
  [[nodiscard]] double seconds() const { return to_seconds(state_->end - state_->start); }

 private:
  struct State {
    pthread_barrier_t barrier;
    std::atomic<unsigned> awake;
    std::atomic<unsigned> stopped;
    std::atomic<Nanoseconds> start;
    std::atomic<Nanoseconds> end;
  };

  unsigned workers_;
  Shared<State> state_;
};

}  // namespace bench
