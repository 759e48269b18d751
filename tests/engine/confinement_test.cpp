// Processes that are confined: to a PID namespace, a small tmpfs, an address space or a user.
#include <doctest/doctest.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "tests/engine/fixture.hpp"
#include "tests/engine/holder.hpp"

namespace shmtree::testing {
namespace {

/// In a child. An ordinary user needs a user namespace for it.
void enter_namespaces(int kinds) {
  if (::unshare(kinds) == 0) return;
  const std::string user = std::to_string(::getuid());
  const std::string group = std::to_string(::getgid());
  expect(::unshare(CLONE_NEWUSER | kinds) == 0, "unshare is not permitted");
  std::ofstream("/proc/self/setgroups") << "deny";
  std::ofstream("/proc/self/uid_map") << "0 " + user + " 1";
  std::ofstream("/proc/self/gid_map") << "0 " + group + " 1";
}

void mount_small_shared_memory() {
  enter_namespaces(CLONE_NEWNS);
  expect(::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
             ::mount("tmpfs", "/dev/shm", "tmpfs", 0, "size=8m") == 0,
         "mount is not permitted");
}

void in_new_pid_namespace(const std::function<void()>& body) {
  enter_namespaces(CLONE_NEWPID);
  Child([&] {
    expect(::getpid() == 1, "the process is not the first of its namespace");
    body();
  }).join();
}

bool is_permitted(const std::function<void()>& action) {
  try {
    Child(action).join();
    return true;
  } catch (const std::runtime_error&) {
    return false;
  }
}

/// A sanitizer needs terabytes of addresses, and an emulator ignores the limit.
bool can_limit_address_space() {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  return false;
#else
  return std::getenv("MESON_EXE_WRAPPER") == nullptr;
#endif
}

TEST_CASE("two processes that are each number 1 in a PID namespace tell life from death" *
          doctest::skip(!is_permitted([] { in_new_pid_namespace([] {}); }))) {
  enum class Phase : std::uint8_t { starting, held, timed_out };
  Fixture fixture;
  const SharedState<std::atomic<Phase>> phase;
  Child holder([&] {
    in_new_pid_namespace([&] {
      hold(fixture.index, {first_leaf, LatchMode::write_lock}, [&] {
        *phase = Phase::held;
        pause_forever();
      });
    });
  });
  wait_until([&] { return *phase == Phase::held || holder.ended(); }, "the holder");
  Child rival([&] {
    in_new_pid_namespace([&] {
      const Error error = error_from([&] { fixture.with_timeout().put("key", "robbery"); });
      expect(error.code() == ErrorCode::timeout, error.what());
      *phase = Phase::timed_out;
      expect(fixture.index.put("key", "value"), "the put that timed out has happened");
    });
  });
  wait_until([&] { return *phase == Phase::timed_out || rival.ended(); }, "the timeout");
  holder.kill();
  rival.join();
  CHECK(fixture.index.get("key") == "value");
  CHECK(statistics(fixture.index).counters.recoveries == 1);
}

void outgrow_shared_memory() {
  const std::string value(100, 'v');
  Index ballast = Index::create("ballast", {.max_size = 4 * mebibyte});
  ballast.put("key", std::string(2 * mebibyte, 'v'));
  Index index = Index::create("index", {.max_size = 64 * mebibyte});
  std::uint64_t keys = 0;
  const Error error = error_from([&] {
    for (;; ++keys) index.put(encode_row_id(keys), value);
  });
  expect(error.code() == ErrorCode::no_space, error.what());
  expect(error_from([] { Index::create("another"); }).code() == ErrorCode::no_space &&
             list() == std::vector<std::string>{"ballast", "index"},
         "a creation without room left something behind");
  expect(expect_sound(index).keys == keys && index.get(encode_row_id(0)) == value, "a key is lost");

  expect(index.erase_range({.to = encode_row_id(1000)}) == 1000, "an erase failed");
  expect(index.put(encode_row_id(keys), value), "freed pages were not used");
  const std::string large(mebibyte, 'v');
  expect(error_from([&] { index.put("large", large); }).code() == ErrorCode::no_space,
         "there is room for a large value");
  remove("ballast");
  ballast = Index::open("index");
  expect(index.put("large", large), "new room was not used");
  expect_sound(index);
}

TEST_CASE("a full tmpfs is an error, reads and erases go on, and inserts resume with room" *
          doctest::skip(!is_permitted(mount_small_shared_memory))) {
  Child child([] {
    mount_small_shared_memory();
    outgrow_shared_memory();
  });
  CHECK_NOTHROW(child.join());
}

TEST_CASE("a limit on address space is an error that names the remedy, and leaves nothing" *
          doctest::skip(!can_limit_address_space())) {
  const Fixture existing(12, Options().max_size);
  const ScratchName fresh;
  Child child([&] {
    const rlimit limit = {4096 * mebibyte + Options().max_size, RLIM_INFINITY};
    ::setrlimit(RLIMIT_AS, &limit);
    for (const std::string& name : {existing.name.str(), fresh.str()}) {
      const Error error = error_from([&] { Index::open_or_create(name); });
      expect(error.code() == ErrorCode::no_address_space && mentions(error, "ulimit"),
             error.what());
    }
    Index::create(fresh.str(), {.max_size = 64 * mebibyte}).put("key", "value");
  });
  CHECK_NOTHROW(child.join());
}

TEST_CASE("an index that the user may not write gives its own error") {
  const ScratchName name;
  Index::create(name.str(), {.max_size = mebibyte, .mode = 0400});
  Child child([&] {
    constexpr uid_t nobody = 65534;
    expect(::geteuid() != 0 || ::setuid(nobody) == 0, "cannot give up root");
    const Error error = error_from([&] { std::ignore = Index::open(name.str()); });
    expect(error.code() == ErrorCode::permission_denied && mentions(error, name.str()),
           error.what());
  });
  CHECK_NOTHROW(child.join());
}

}  // namespace
}  // namespace shmtree::testing
