// Limits and awkward surroundings. Each is set up in a process of its own.
#include <doctest/doctest.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "libshm/life_signs.hpp"
#include "tests/libshm/failure_of.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20U;
constexpr std::uint64_t default_reach = std::uint64_t{256} << 30U;
constexpr uid_t nobody = 65534;

/// qemu-user ignores the address-space limit, and keeps a table entry for each mapped page.
bool emulated() { return std::getenv("MESON_EXE_WRAPPER") != nullptr; }

/// Whether this process could have mounts of its own.
bool may_mount() {
  constexpr std::uint64_t system_administration = std::uint64_t{1} << 21U;
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "CapEff:") continue;
  std::uint64_t capabilities = 0;
  status >> std::hex >> capabilities;
  return (capabilities & system_administration) != 0;
}

bool try_make_mounts_private() {
  return ::unshare(CLONE_NEWNS) == 0 &&
         ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0;
}

void mount_private_tmpfs(const char* directory, const char* options) {
  expect(try_make_mounts_private() && ::mount("tmpfs", directory, "tmpfs", 0, options) == 0,
         "cannot mount a private tmpfs");
}

const EntryPoint filler("filler", [](const Arguments&) {
  mount_private_tmpfs("/dev/shm", "size=4m");
  const Segment ballast = create_segment("ballast", mebibyte);
  const Segment segment = create_segment("filled", 3 * mebibyte);
  const Mapping mapping = segment.map(0, 64 * mebibyte);
  const auto grow = [&] { segment.commit(3 * mebibyte, mebibyte); };
  expect(failure_of(grow).is(Cause::no_space, "/dev/shm"), "growth was not refused");
  expect(segment.size() == 3 * mebibyte, "the size has changed");
  std::fill_n(mapping.data(), 3 * mebibyte, std::byte{1});

  std::filesystem::resize_file("/dev/shm/shmtree.ballast", 0);
  grow();
  std::fill_n(mapping.data(), 4 * mebibyte, std::byte{2});
});

TEST_CASE("a full tmpfs is a failure to commit, never SIGBUS" * doctest::skip(!may_mount())) {
  CHECK(Subprocess(filler, {}).succeeds());
}

const EntryPoint jailed("jailed", [](const Arguments& arguments) {
  mount_private_tmpfs("/proc", "size=4k");
  const std::string& name = arguments[0];
  create_segment(name);
  expect(!Segment::draft(name, 0600, 1).publish(), "a taken name was given again");
  const Segment segment = create_segment(name, mebibyte);
  LifeSigns signs(segment, 1);
  expect(signs.try_raise(0) && signs.is_raised(0), "signs do not work");
  expect(Segment::open(name, Access::read_only).size() == mebibyte, "the name was not replaced");
  expect(Segment::remove(name) && Segment::draft(name, 0600, 1).publish(),
         "a free name cannot be taken");
  // A sanitizer's checks at exit need /proc.
  expect(::umount("/proc") == 0, "cannot bring /proc back");
});

TEST_CASE("without /proc a draft has a hidden name, and leaves none" *
          doctest::skip(!may_mount())) {
  const ScratchName scratch(Place::file);
  CHECK(Subprocess(jailed, {scratch.str()}).succeeds());
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
}

const EntryPoint bound("bound", [](const Arguments& arguments) {
  const std::string& name = arguments[0];
  expect(try_make_mounts_private() &&
             ::mount(name.c_str(), name.c_str(), nullptr, MS_BIND, nullptr) == 0,
         "cannot bind it");
  expect(failure_of([&] { Segment::remove(name); }).is(Cause::other, "mount its directory"),
         "removing was not refused");
  expect(failure_of([&] { create_segment(name); }).is(Cause::other, "mount its directory"),
         "replacing was not refused");
});

TEST_CASE("a file that is mounted by itself says why it must stay" * doctest::skip(!may_mount())) {
  const ScratchName scratch(Place::file);
  create_segment(scratch.str());
  CHECK(Subprocess(bound, {scratch.str()}).succeeds());
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
}

const EntryPoint size_limited("size limited", [](const Arguments& arguments) {
  const rlimit limit = {mebibyte, mebibyte};
  expect(::setrlimit(RLIMIT_FSIZE, &limit) == 0, "cannot set the limit");
  const Segment segment = create_segment(arguments[0], mebibyte);
  const std::vector<std::byte> bytes(2);
  expect(failure_of([&] { segment.commit(mebibyte, 1); }).is(Cause::no_space, "ulimit -f"),
         "growth was not refused");
  expect(failure_of([&] { segment.write(mebibyte - 1, bytes); }).is(Cause::no_space, "ulimit -f"),
         "a write was not refused");
});

TEST_CASE("the limit on file size is a failure, never SIGXFSZ") {
  const ScratchName scratch(each_place());
  CHECK(Subprocess(size_limited, {scratch.str()}).succeeds());
}

const EntryPoint address_limited("address limited", [](const Arguments& arguments) {
  const Segment segment = create_segment(arguments[0]);
  std::uint64_t pages_in_use = 0;
  std::ifstream("/proc/self/statm") >> pages_in_use;
  const rlim_t bytes = pages_in_use * ::getpagesize() + 256 * mebibyte;
  const rlimit limit = {bytes, bytes};
  expect(::setrlimit(RLIMIT_AS, &limit) == 0, "cannot set the limit");

  const Outcome outcome = failure_of([&] { (void)segment.map(0, default_reach); });
  for (const char* words : {"256 GiB", "ulimit -v", "--max-size"}) {
    expect(outcome.is(Cause::no_address_space, words),
           outcome.message + " does not mention " + words);
  }
  expect(outcome.is(Cause::no_address_space, "pool") == segment.is_file(),
         "the pool is not advised just for files");
  // These would add up if a mapping or its slack stayed behind.
  for (int round = 0; round < 200; ++round) (void)segment.map(0, 200 * mebibyte + 1);
});

TEST_CASE("the limit on address space is named, with the remedies" * doctest::skip(emulated())) {
  const ScratchName scratch(each_place());
  CHECK(Subprocess(address_limited, {scratch.str()}).succeeds());
}

TEST_CASE("a large mapping starts on a huge page and commits nothing" * doctest::skip(emulated())) {
  const ScratchName scratch;
  const Segment segment = create_segment(scratch.str());
  const Mapping mapping = segment.map(0, default_reach);
  CHECK(reinterpret_cast<std::uintptr_t>(mapping.data()) % (2 * mebibyte) == 0);
  CHECK(segment.size() == mapping_alignment);
}

volatile std::sig_atomic_t ticked = 0;

const EntryPoint interrupted("interrupted", [](const Arguments& arguments) {
  struct sigaction action = {};
  action.sa_handler = [](int) { ticked = 1; };
  ::sigaction(SIGALRM, &action, nullptr);
  const itimerval often = {{0, 500}, {0, 500}};
  ::setitimer(ITIMER_REAL, &often, nullptr);
  do {
    expect(create_segment(arguments[0], 32 * mebibyte).size() == 32 * mebibyte,
           "not all is committed");
  } while (ticked == 0);
});

TEST_CASE("a storm of signals does not keep a segment from growing") {
  const ScratchName scratch;
  CHECK(Subprocess(interrupted, {scratch.str()}).succeeds());
}

const EntryPoint stranger("stranger", [](const Arguments& arguments) {
  // Root may do anything, and anyone else is bound by the owner's bits.
  if (::geteuid() == 0) expect(::seteuid(nobody) == 0, "root cannot become nobody");
  (void)Segment::open(arguments[0], Access::read_only);
  const Outcome outcome =
      failure_of([&] { (void)Segment::open(arguments[0], Access::read_write); });
  expect(::seteuid(::getuid()) == 0, "cannot become the user again");
  expect(outcome.is(Cause::permission_denied, "mode"), "writing was not refused");
});

TEST_CASE("the mode is exact whatever the umask, and binds whoever opens") {
  const ScratchName scratch;
  const mode_t original = ::umask(0777);
  Segment draft = Segment::draft(scratch.str(), 0444, 1);
  ::umask(original);
  REQUIRE(draft.publish());
  CHECK(draft.mode() == 0444);
  CHECK(Subprocess(stranger, {scratch.str()}).succeeds());
}

const EntryPoint modest_creator("modest creator", [](const Arguments& arguments) {
  if (::geteuid() == 0) expect(::seteuid(nobody) == 0, "root cannot become nobody");
  Segment draft = Segment::draft(arguments[0], 0400, 1);
  expect(draft.mode() == 0400, "a draft does not report the mode that it will get");
  LifeSigns signs(draft, 1);
  expect(draft.publish() && signs.try_raise(0), "the creator has no sign");
  expect(::seteuid(::getuid()) == 0, "cannot become the user again");
});

TEST_CASE("a creator can use a segment whose mode lets nobody write") {
  const ScratchName scratch;
  CHECK(Subprocess(modest_creator, {scratch.str()}).succeeds());
}

TEST_CASE("a pipe or a dangling link is refused at once, and left alone") {
  const ScratchName scratch(Place::file);
  const std::string& name = scratch.str();
  SUBCASE("a pipe") { REQUIRE(::mkfifo(name.c_str(), 0600) == 0); }
  SUBCASE("a dangling link") { std::filesystem::create_symlink("nowhere", name); }
  const char* const words = "not a regular file";
  CHECK(
      failure_of([&] { (void)Segment::open(name, Access::read_only); }).is(Cause::bad_name, words));
  CHECK(failure_of([&] { create_segment(name); }).is(Cause::bad_name, words));
  CHECK(failure_of([&] { Segment::remove(name); }).is(Cause::bad_name, words));
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
}

TEST_CASE("replacing through a symbolic link replaces the file behind it") {
  const ScratchName scratch(Place::file);
  const std::string link = scratch.folder() + "/link";
  create_segment(scratch.str());
  std::filesystem::create_symlink("index", link);
  create_segment(link, mebibyte);
  CHECK(std::filesystem::is_symlink(link));
  CHECK(std::filesystem::file_size(scratch.str()) == mebibyte);
}

}  // namespace
}  // namespace shm
