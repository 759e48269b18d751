// A file whose writer has died is unclean after a restart or a copy, and never otherwise.
#include <doctest/doctest.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "libshm/origin.hpp"
#include "tests/host/host.hpp"

namespace shmtree::testing {
namespace {

void expect_to_open(const std::string& name) {
  expect(Index::open(name).get("last") == "words", "the dead writer's key is lost");
}

void expect_unclean(const std::string& name) {
  expect_error(ErrorCode::unclean, {"shmtree recover"}, [&] { (void)Index::open(name); });
}

/// Hinders first the writer that dies and then the one that comes after it. A copy stays unclean.
void expect_no_confusion_from(const std::function<void()>& hinder) {
  for (const bool hinders_the_first : {true, false}) {
    CAPTURE(hinders_the_first);
    const ScratchName name(Place::file);
    run_apart([&] {
      Index::create(name.str());
      Child([&] {
        if (hinders_the_first) hinder();
        kill_a_writer(name.str());
      }).join();
      if (!hinders_the_first) hinder();
      std::filesystem::copy_file(name.str(), beside(name, "copy"));
      expect_unclean(beside(name, "copy"));
      expect_to_open(name.str());
    });
  }
}

/// Opens the file with so few descriptors to spare, and ends without closing it.
void write_if_descriptors_allow(const std::string& name, rlim_t spare) {
  Child([&] {
    close_descriptors_above_stderr();
    const rlimit limit = {STDERR_FILENO + 1 + spare, STDERR_FILENO + 1 + spare};
    expect(::setrlimit(RLIMIT_NOFILE, &limit) == 0, "cannot limit descriptors");
    try {
      const Index index = Index::open(name);
      ::_exit(0);
    } catch (const Error&) {
      expect_error(ErrorCode::system, {"ulimit -n"}, [] { throw; });
    }
  }).join();
}

// A sanitizer needs descriptors of its own.
TEST_CASE("a shortage of descriptors makes no file unclean" * doctest::skip(sanitized)) {
  const ScratchName name(Place::file);
  run_apart([&] {
    Index::create(name.str());
    for (rlim_t spare = 0; spare <= 4; ++spare) {
      kill_a_writer(name.str());
      write_if_descriptors_allow(name.str(), spare);
      expect_to_open(name.str());
      write_if_descriptors_allow(name.str(), spare);
      expect_to_open(name.str());
    }
  });
}

TEST_CASE("a missing /proc makes no file unclean") {
  expect_no_confusion_from([] { mount_privately("tmpfs", "/proc"); });
}

TEST_CASE("a sandbox that refuses statx makes no file unclean") {
  expect_no_confusion_from([] { refuse_system_call(SYS_statx, EPERM); });
}

TEST_CASE("mounting a container's overlay again makes no file unclean") {
  const ScratchName name(Place::file);
  run_apart([&] {
    const Overlay overlay(name);
    overlay.mount();
    Index::create(overlay.merged("index"));
    kill_a_writer(overlay.merged("index"));
    overlay.unmount();
    mount_privately("tmpfs", beside(name, "other"));  // It takes the overlay's device number.
    overlay.mount();
    expect_to_open(overlay.merged("index"));
  });
}

TEST_CASE("another boot id makes a file unclean, unless it was closed") {
  const ScratchName name(Place::file);
  run_apart([&] {
    Index::create(beside(name, "closed")).put("last", "words");
    Index::create(name.str());
    kill_a_writer(name.str());
    write_file(beside(name, "boot_id"), "00000000-1111-4222-8333-444444444444\n");
    bind_privately(beside(name, "boot_id"), "/proc/sys/kernel/random/boot_id");
    expect_unclean(name.str());
    expect_to_open(beside(name, "closed"));
  });
}

TEST_CASE("a file is unclean in a copy of its whole disk, where it has the same inode") {
  const ScratchName name(Place::file);
  run_apart([&] {
    mount_privately("tmpfs", beside(name, "."));
    make_disk_image(beside(name, "disk.image"));
    mount_disk_image(beside(name, "disk.image"), beside(name, "disk"));
    Index index = Index::create(beside(name, "disk/index"));
    index.put("last", "words");
    index.sync();
    std::filesystem::copy_file(beside(name, "disk.image"), beside(name, "copy.image"));
    mount_disk_image(beside(name, "copy.image"), beside(name, "copy"));

    expect_unclean(beside(name, "copy/index"));
    expect(accept_unclean(beside(name, "copy/index")).damage.empty(), "the copy is damaged");
    expect_to_open(beside(name, "copy/index"));
  });
}

TEST_CASE("a reader of an overlay's lower layer is told when a writer has copied the file up") {
  const ScratchName name(Place::file);
  run_apart([&] {
    const Overlay overlay(name);
    Index::create(overlay.lower("index")).put("key", "old");
    // A container starts later than its image is built, even by the coarse clock of files.
    const auto built = std::filesystem::last_write_time(overlay.lower("index"));
    wait_until(
        [&] {
          write_file(overlay.lower("clock"), "");
          return std::filesystem::last_write_time(overlay.lower("clock")) >
                 built + std::chrono::milliseconds(20);
        },
        "the clock to move");
    overlay.mount();

    const Index reader = Index::open(overlay.merged("index"), {.read_only = true});
    expect(!reader.removed(), "the file seems removed before anyone has written");
    Index writer = Index::open(overlay.merged("index"));
    writer.put("key", "new");
    expect(reader.removed() || reader.get("key") == "new", "the reader is stale, and is not told");
    expect(!writer.removed(), "the writer's file seems removed");
  });
}

constexpr shm::Origin marked = {.boot_id = 1,
                                .wall_time_ms = 1'000'000,
                                .uptime_ms = 5000,
                                .device = 2,
                                .file_system = 3,
                                .file = 4,
                                .birth = 5};

TEST_CASE("each fact tells two origins apart, but only if both have it") {
  using shm::Origin;
  CHECK(is_same_origin(marked, marked));
  for (const auto fact :
       {&Origin::boot_id, &Origin::device, &Origin::file_system, &Origin::file, &Origin::birth}) {
    CAPTURE(marked.*fact);
    Origin other = marked;
    other.*fact = 9;
    CHECK(!is_same_origin(marked, other));
    other.*fact = 0;
    CHECK(is_same_origin(marked, other));
    CHECK(is_same_origin(other, marked));
  }
}

TEST_CASE("the clocks tell of a restart only where there is no boot id") {
  const auto is_same_run = [](std::uint64_t boot_id, std::int64_t elapsed_ms,
                              std::int64_t uptime_ms) {
    shm::Origin now = marked;
    now.boot_id = boot_id;
    now.wall_time_ms += elapsed_ms;
    now.uptime_ms = uptime_ms;
    return is_same_origin(marked, now);
  };
  CHECK(is_same_run(0, 60'000, 65'000));
  CHECK(is_same_run(0, 62'000, 65'000));    // The clock has been put right.
  CHECK(!is_same_run(0, 2000, 4000));       // The host has been up for less than it had then.
  CHECK(!is_same_run(0, 60'000, 30'000));   // The mark is older than this run.
  CHECK(!is_same_run(0, -60'000, 65'000));  // The mark is from the future.
  CHECK(is_same_run(marked.boot_id, -60'000, 4000));
}

}  // namespace
}  // namespace shmtree::testing
