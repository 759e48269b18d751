// Linux reports a failed write once. The index has to remember it.
#include <doctest/doctest.h>
#include <fcntl.h>
#include <shmtree/shmtree.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <future>
#include <optional>
#include <thread>

#include "tests/host/host.hpp"
#include "tests/host/refusals.hpp"

namespace shmtree::testing {
namespace {

using namespace std::chrono_literals;

/// Runs the action in a thread for which fsync() fails. For every other it goes on succeeding.
void with_failing_fsync(const std::function<void()>& action, int error = EIO) {
  std::async(std::launch::async, [&] {
    refuse_system_call(SYS_fsync, error);
    action();
  }).get();
}

void fail_a_sync(Index& index) {
  with_failing_fsync([&] {
    expect_error(ErrorCode::system, {"disk", "shmtree recover"}, [&] { index.sync(); });
  });
}

void expect_failure_kept(Index& index) {
  expect_error(ErrorCode::system, {"earlier sync", "shmtree recover"}, [&] { index.sync(); });
  expect(index.sync_failed(), "sync_failed() denies it");
}

bool is_marked_clean(const ScratchName& name) {
  write_file(beside(name, "copy"), read_file(name.str()));
  return !check(beside(name, "copy")).unclean;
}

TEST_CASE("a failed sync is kept, for every handle of every process, and writing goes on") {
  on_every_file_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    Child([&] { fail_a_sync(index); }).join();
    expect_failure_kept(index);
    Options to_read = options;
    to_read.read_only = true;
    Index reader = Index::open(name.str(), to_read);
    expect_failure_kept(reader);
    expect(index.put("key", "value") && reader.get("key") == "value", "the put is lost");
  });
}

TEST_CASE("a failed sync is kept whatever its error") {
  for (const int error : {ENOSPC, EDQUOT, EROFS, EACCES}) {
    CAPTURE(error);
    const ScratchName name(Place::file);
    run_apart([&] {
      Index index = Index::create(name.str());
      with_failing_fsync([&] { error_from([&] { index.sync(); }); }, error);
      expect_failure_kept(index);
    });
  }
}

TEST_CASE("a sync that could not be begun is not kept as a failure") {
  const ScratchName name(Place::file);
  run_apart([&] {
    Index index = Index::create(name.str());
    Child([&] {
      close_descriptors_above_stderr();
      refuse_system_call(SYS_openat, EMFILE);
      expect_error(ErrorCode::system, {"ulimit -n"}, [&] { index.sync(); });
    }).join();
    index.sync();
  });
}

TEST_CASE("after a failed sync, close() throws and does not mark the file clean") {
  on_every_file_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    fail_a_sync(index);
    expect_error(ErrorCode::system, {"earlier sync"}, [&] { index.close(); });
    expect(!is_marked_clean(name), "the file is marked clean");
    index = Index::open(name.str(), options);
    expect_failure_kept(index);
  });
}

TEST_CASE("a failure of the closing sync is thrown by close(), and kept by the destructor") {
  on_every_file_store({}, [](const ScratchName& name, const Options& options) {
    std::optional index = Index::create(name.str(), options);
    with_failing_fsync([&] { index.reset(); });
    expect(!is_marked_clean(name), "the file is marked clean");
    index = Index::open(name.str(), options);
    expect_failure_kept(*index);

    index = Index::create(beside(name, "other"), options);
    with_failing_fsync([&] { expect_error(ErrorCode::system, {"disk"}, [&] { index->close(); }); });
  });
}

TEST_CASE("the C API reports a failed sync") {
  const ScratchName name(Place::file);
  run_apart([&] {
    Index index = Index::create(name.str());
    fail_a_sync(index);
    shmtree_index* handle = nullptr;
    shmtree_statistics figures = {};
    expect(shmtree_open(name.str().c_str(), nullptr, &handle) == SHMTREE_OK, "cannot open");
    expect(shmtree_sync(handle) == SHMTREE_SYSTEM, "the sync succeeded");
    expect(shmtree_stat(handle, &figures, sizeof figures) == SHMTREE_OK && figures.sync_failed == 1,
           "the statistics deny it");
  });
}

TEST_CASE("accept_unclean() deals with a failed sync, once no writer is left and the disk works") {
  on_every_file_store({}, [](const ScratchName& name, const Options& options) {
    std::optional index = Index::create(name.str(), options);
    const EntryMap entries = fill(*index, 500);
    fail_a_sync(*index);
    if (options.store != Store::plain) {
      expect_error(ErrorCode::busy, {"close its writers"}, [&] { accept_unclean(name.str()); });
    }
    index.reset();
    with_failing_fsync([&] { error_from([&] { accept_unclean(name.str()); }); });
    expect(Index::open(name.str(), options).sync_failed(), "the failure is forgotten");

    expect(accept_unclean(name.str()).damage.empty(), "the file is damaged");
    expect(is_marked_clean(name), "a restart would still make the file unclean");
    index = Index::open(name.str(), options);
    expect(entries_of(*index) == entries, "the entries have changed");
    index->sync();
    index->close();
  });
}

TEST_CASE("an unclean copy of a file whose sync has failed is dealt with in one step") {
  const ScratchName name(Place::file);
  run_apart([&] {
    Index index = Index::create(name.str());
    index.put("key", "value");
    fail_a_sync(index);
    const std::string moved = beside(name, "moved");
    std::filesystem::copy_file(name.str(), moved);
    expect(accept_unclean(moved).unclean, "the copy is not unclean");
    Index accepted = Index::open(moved);
    expect(accepted.get("key") == "value" && !accepted.sync_failed(), "it is not dealt with");
  });
}

TEST_CASE("the repaired file has the old one's mode, and a reader of the old one is told") {
  const ScratchName name(Place::file);
  run_apart([&] {
    std::optional index = Index::create(name.str(), {.mode = 0640});
    fail_a_sync(*index);
    index = Index::open(name.str(), {.read_only = true});
    accept_unclean(name.str());
    expect(index->removed() && index->sync_failed(), "the reader is not told");
    expect(std::filesystem::status(name.str()).permissions() == std::filesystem::perms(0640),
           "the mode has changed");
  });
}

/// A thinly provisioned disk, whose writes really fail while the space behind it is used up.
class ThinDisk {
 public:
  explicit ThinDisk(const ScratchName& name) : name_(name) {
    mount_privately("tmpfs", beside(name, "."), "size=32m");
    make_disk_image(beside(name, "disk.image"));
    mount_disk_image(beside(name, "disk.image"), beside(name, "disk"));
  }

  [[nodiscard]] std::string file() const { return beside(name_, "disk/index"); }
  void fail() const {
    const int ballast = ::creat(beside(name_, "ballast").c_str(), 0600);
    for (const std::string block(4096, 'b'); ::write(ballast, block.data(), block.size()) > 0;) {
    }
    ::close(ballast);
  }
  void mend() const { std::filesystem::remove(beside(name_, "ballast")); }
  /// Forgets whatever has not reached the disk.
  void mount_again() const {
    unmount(beside(name_, "disk"));
    mount_disk_image(beside(name_, "disk.image"), beside(name_, "disk"));
  }

 private:
  const ScratchName& name_;
};

TEST_CASE("what a real disk failed to write is on it after accept_unclean()") {
  const ScratchName name(Place::file);
  run_apart([&] {
    const ThinDisk disk(name);
    std::optional index = Index::create(disk.file());
    disk.fail();
    const EntryMap entries = fill(*index, 2000);
    error_from([&] { index->sync(); });
    disk.mend();
    error_from([&] { index->sync(); });
    index.reset();

    expect(accept_unclean(disk.file()).damage.empty(), "the file is damaged");
    disk.mount_again();
    expect(entries_of(Index::open(disk.file())) == entries, "the entries did not reach the disk");
  });
}

TEST_CASE("a failure is not lost with a forked worker that was told of it, and died") {
  const ScratchName name(Place::file);
  run_apart([&] {
    const ThinDisk disk(name);
    Index index = Index::create(disk.file());
    fill(index, 2000);
    disk.fail();
    Child([] {
      bool told = false;
      for (int number = STDERR_FILENO + 1; number < 20; ++number) {
        if (::fsync(number) != 0 && (errno == EIO || errno == ENOSPC)) told = true;
      }
      expect(told, "the disk did not fail");
    }).join();
    disk.mend();
    error_from([&] { index.sync(); });
  });
}

TEST_CASE("a sync does not succeed while another thread is about to hear of a failure") {
  const ScratchName name(Place::file);
  run_apart([&] {
    Index index = Index::create(name.str());
    static std::atomic_flag in_fsync;
    static std::atomic_flag may_fail;
    std::signal(SIGSYS, [](int) {
      in_fsync.test_and_set();
      while (!may_fail.test()) std::this_thread::yield();
      errno = EIO;  // A trapped call returns something other than 0.
    });
    std::future<void> told = std::async(std::launch::async, [&] {
      need(try_trap_system_call(SYS_fsync), "a seccomp filter");
      error_from([&] { index.sync(); });
    });
    wait_until([&] { return in_fsync.test() || told.wait_for(0s) == std::future_status::ready; },
               "the first sync");
    std::future<void> not_told =
        std::async(std::launch::async, [&] { error_from([&] { index.sync(); }); });
    not_told.wait_for(200ms);
    may_fail.test_and_set();
    told.get();
    not_told.get();
  });
}

}  // namespace
}  // namespace shmtree::testing
