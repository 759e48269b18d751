// What fork() and exec() do to signs of life and to the process lock.
#include <doctest/doctest.h>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <functional>
#include <optional>
#include <thread>

#include "libshm/life_signs.hpp"
#include "libshm/process.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

constexpr std::uint32_t sign_count = 8;
constexpr unsigned deadline_seconds = 30;

/// Whether `claim` returns true in a forked child.
template <typename Claim>
bool holds_in_child(Claim claim) {
  const pid_t child = ::fork();
  if (child == 0) {
    ::alarm(deadline_seconds);
    ::_exit([&]() noexcept { return claim(); }() ? 0 : 1);
  }
  int status = -1;
  ::waitpid(child, &status, 0);
  return status == 0;
}

/// A thread that does something again and again. libc++ 16 has no std::jthread.
class Repeater {
 public:
  explicit Repeater(const std::function<void()>& action)
      : thread_([this, action] {
          while (!stopping_) action();
        }) {}
  ~Repeater() {
    stopping_ = true;
    thread_.join();
  }

 private:
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

TEST_CASE("a forked child has signs of its own, and cannot lower its parent's") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str());
  std::optional<LifeSigns> signs(std::in_place, segment, sign_count);
  REQUIRE(signs->try_raise(1));
  SUBCASE("while the segment has its name") {}
  SUBCASE("after the segment has been removed") { Segment::remove(scratch.str()); }
  const std::uint32_t generation = fork_generation;

  CHECK(holds_in_child([&] { return fork_generation != generation; }));
  CHECK(holds_in_child([&] { return !signs->try_raise(1) && signs->try_raise(2); }));
  CHECK(holds_in_child(
      [&] { return signs->try_raise(2) && holds_in_child([&] { return !signs->try_raise(2); }); }));
  CHECK(holds_in_child([&] {
    signs->lower(1);
    signs.reset();
    return true;
  }));
  CHECK(signs->is_raised(1));
  CHECK_FALSE(signs->is_raised(2));
  CHECK(fork_generation == generation);
}

enum class Stage : std::uint8_t { starting, forked, may_leave, left };

const EntryPoint forking_parent("forking parent", [](const Arguments& arguments) {
  const SharedVariable<std::atomic<Stage>> stage(arguments[0]);
  LifeSigns signs(stage.segment(), sign_count);
  expect(signs.try_raise(1) && signs.try_raise(2), "the signs are taken");
  signs.join(0);
  if (::fork() != 0) pause_forever();
  *stage = Stage::forked;
  wait_until([&] { return *stage == Stage::may_leave; }, "leave to go");
  if (signs.try_raise(2)) *stage = Stage::left;
  ::_exit(0);
});

TEST_CASE("a living child does not hide its parent's death, and can take over its sign") {
  const ScratchName scratch;
  const SharedVariable<std::atomic<Stage>> stage(scratch);
  const LifeSigns signs(stage.segment(), sign_count);
  Subprocess parent(forking_parent, {scratch.str()});
  wait_until([&] { return *stage == Stage::forked; }, "the fork");
  CHECK(signs.is_raised(1));

  REQUIRE(parent.kill());
  CHECK_FALSE(signs.is_raised(1));
  CHECK_FALSE(signs.has_members(0));
  *stage = Stage::may_leave;
  wait_until([&] { return *stage == Stage::left; }, "the child to leave");
}

TEST_CASE("a child that drops its privileges can still raise a sign" *
          doctest::skip(::geteuid() != 0)) {
  constexpr uid_t nobody = 65534;
  const ScratchName scratch;
  const Segment segment = create_segment(scratch.str());
  LifeSigns signs(segment, sign_count);
  CHECK(holds_in_child([&] { return ::setuid(nobody) == 0 && signs.try_raise(1); }));
}

TEST_CASE("fork leaves alone descriptors that have passed to other files") {
  const ScratchName scratch;
  const Segment segment = create_segment(scratch.str());
  const LifeSigns signs(segment, sign_count);
  CHECK(holds_in_child([] {
    constexpr int last = 63;
    const int null = ::open("/dev/null", O_RDONLY);
    for (int number = 3; number <= last; ++number) ::dup2(null, number);
    return holds_in_child([] {
      bool intact = true;
      for (int number = 3; number <= last; ++number) {
        intact = intact && (::fcntl(number, F_GETFL) & O_ACCMODE) == O_RDONLY;
      }
      return intact;
    });
  }));
}

TEST_CASE("a child forked while other threads hold the locks finds them free") {
  const ScratchName scratch;
  const Segment segment = create_segment(scratch.str());
  LifeSigns signs(segment, sign_count);
  const auto raise_and_lower = [&](std::uint32_t sign) {
    const bool raised = signs.try_raise(sign);
    signs.lower(sign);
    std::this_thread::yield();
    return raised;
  };
  const Repeater with_process_lock([&] {
    std::this_thread::sleep_for(std::chrono::microseconds(20));
    const ProcessLock lock;
    raise_and_lower(1);
  });
  const Repeater without([&] { raise_and_lower(2); });
  for (int round = 0; round < 50; ++round) {
    REQUIRE(holds_in_child([&] {
      const ProcessLock lock;
      return raise_and_lower(3);
    }));
  }
}

TEST_CASE("no descriptor is a standard stream or survives exec") {
  const ScratchName scratch(each_place());
  CHECK(holds_in_child([&] {
    constexpr int last = 63;
    for (int number = 0; number <= last; ++number) ::close(number);
    const Segment created = create_segment(scratch.str());
    const Segment opened = Segment::open(scratch.str(), Access::read_write);
    const LifeSigns signs(opened, sign_count);
    int open_count = 0;
    for (int number = 0; number <= last; ++number) {
      const int flags = ::fcntl(number, F_GETFD);
      if (flags < 0) continue;
      if (number <= STDERR_FILENO || flags != FD_CLOEXEC) return false;
      ++open_count;
    }
    return open_count == 3;
  }));
}

}  // namespace
}  // namespace shm
