// A checkpoint that is slow beside the writers still ends, and shows who is taking it.
#include <doctest/doctest.h>
#include <unistd.h>

#include <csignal>
#include <random>
#include <thread>

#include "engine/snapshot/format.hpp"
#include "tests/host/host.hpp"
#include "tests/log/logged.hpp"

namespace shmtree::testing {
namespace {

/// What happens while this thread writes a block of a checkpoint.
thread_local std::function<void()> during_each_block;

/// Jobs come at one end and go at the other.
struct Queue {
  static constexpr int length = 1500;

  [[nodiscard]] std::string key(int job) const {
    return prefix + std::to_string(500'000'000 + step * job);
  }
  void move_on(Index& index) {
    for (const int end = next + length; next < end; ++next) {
      index.put(key(next), std::string(200, 'j'));
      index.erase(key(next - length));
    }
  }

  std::string prefix;
  int step;
  int next = 0;
};

TEST_CASE("a slow checkpoint does not chase queues, wherever they are among the other keys") {
  Logged logged(every_store[0], Durability::sync);
  logged.options.node_bits = 12;
  logged.options.max_size = 16 * mebibyte;
  logged.options.manual_checkpoints = true;
  Index index = logged.open();
  std::array<Queue, 4> queues = {{{"a/", 1}, {"b/", -1}, {"b/x", 1}, {"\xFF\xFF", 1}}};
  for (const char* key : {"a", "a/z", "b/x", "b/y", "c"}) index.put(key, "stays");
  const auto move_all = [&] {
    for (Queue& queue : queues) queue.move_on(index);
  };
  move_all();
  index.checkpoint();
  const std::uint64_t at_rest = status_of(index).checkpoint_bytes;

  int blocks = 0;
  during_each_block = [&] {
    if (++blocks < 30) std::thread(move_all).join();
  };
  index.checkpoint();
  during_each_block = {};
  CHECK(blocks >= 4);
  CHECK(status_of(index).checkpoint_bytes < 2 * at_rest);
  const EntryMap entries = entries_of(index);
  index.close();
  CHECK((logged.entries_after_restart() == entries));
  CHECK(statistics(logged.open()).max_bytes == logged.options.max_size);
}

TEST_CASE("a checkpoint has every key, though keys are prefixes of each other") {
  std::mt19937_64 random(seed());
  const Logged logged(every_store[0], Durability::sync);
  Index index = logged.open();
  for (int i = 0; i < 3000; ++i) {
    std::string key(1 + random() % 8, '\0');
    for (char& byte : key) byte = std::array{'\0', 'm', '\xFF'}[random() % 3];
    index.put(key, std::string(i % 50 == 0 ? detail::full_block_size : random() % 100, 'v'));
  }
  index.checkpoint();
  const EntryMap entries = entries_of(index);
  index.close();
  CHECK((logged.entries_after_restart() == entries));
}

TEST_CASE("the status shows who is taking a checkpoint, and that it has died") {
  const Logged logged;
  Index index = logged.open();
  index.put("large", std::string(detail::full_block_size, 'v'));
  const Index observer = Index::open(logged.name, {.read_only = true});
  CHECK(checkpoint_status(observer).process_id == 0);
  const SharedState<pid_t> taker;
  Child child([&] {
    *taker = ::getpid();
    during_each_block = [] { std::raise(SIGSTOP); };
    index.checkpoint();
  });
  child.wait_for_stop();
  CHECK(checkpoint_status(observer).process_id == *taker);
  CHECK(checkpoint_status(observer).failure.empty());
  child.kill();
  CHECK(checkpoint_status(observer).process_id == 0);
  CHECK(checkpoint_status(observer).failure.starts_with("process " + std::to_string(*taker)));
  index.checkpoint();
  CHECK(checkpoint_status(observer).failure.empty());
  CHECK(checkpoint_status(observer).process_id == 0);
}

}  // namespace
}  // namespace shmtree::testing

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" ssize_t pwrite(int number, const void* bytes, size_t size, off_t offset) {
  using namespace shmtree;
  if (testing::during_each_block && size >= detail::full_block_size) testing::during_each_block();
  return ::syscall(SYS_pwrite64, number, bytes, size, offset);
}
