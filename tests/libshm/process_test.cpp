// The calling process and thread.
#include "libshm/process.hpp"

#include <doctest/doctest.h>

#include <string>
#include <thread>

namespace shm {
namespace {

void note_first(void* log) { *static_cast<std::string*>(log) += "first;"; }
void note_exit(void* log) { *static_cast<std::string*>(log) += "exit;"; }

std::string destruction_log;

struct NotesItsEnd {
  NotesItsEnd() { destruction_log += "made;"; }
  ~NotesItsEnd() { destruction_log += "destroyed;"; }
};

TEST_CASE("a thread's last exit call runs, once") {
  std::string log;
  std::thread([&] {
    at_thread_exit(note_first, &log);
    at_thread_exit(note_exit, &log);
    log += "work;";
  }).join();
  std::thread([] {}).join();
  CHECK(log == "work;exit;");
}

TEST_CASE("the exit call comes after thread_local objects, even older ones, are destroyed") {
  destruction_log.clear();
  std::thread([] {
    thread_local const NotesItsEnd object;
    at_thread_exit(note_exit, &destruction_log);
  }).join();
  CHECK(destruction_log == "made;destroyed;exit;");
}

TEST_CASE("threads have ids of their own, and exclude each other with the process lock") {
  constexpr int rounds = 2000;
  int count = 0;
  const auto add = [&] {
    for (int round = 0; round < rounds; ++round) {
      const ProcessLock lock;
      const int seen = count;
      if (round % 100 == 0) std::this_thread::yield();
      count = seen + 1;
    }
  };
  std::uint64_t other_id = 0;
  std::thread other([&] {
    other_id = thread_id();
    add();
  });
  add();
  other.join();
  CHECK(count == 2 * rounds);
  CHECK(other_id != thread_id());
}

}  // namespace
}  // namespace shm
