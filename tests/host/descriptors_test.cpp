// Programs that close descriptors which are not theirs, or which they should have left open.
#include <doctest/doctest.h>
#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <optional>
#include <thread>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

constexpr std::string_view log_line = "started\n";

/// Closes every descriptor, and gives their numbers to a log.
class Daemon {
 public:
  Daemon() {
    close_descriptors_above_stderr();
    for (int number = first; number <= last; ++number) {
      expect(::open(log_.str().c_str(), O_RDWR | O_CREAT, 0600) == number, "cannot open the log");
    }
    expect(::write(first, log_line.data(), log_line.size()) > 0, "cannot write the log");
  }

  void expect_log_untouched() const {
    expect(read_file(log_.str()) == log_line, "the log has been written to");
    for (int number = first + 1; number <= last; ++number) {
      expect(::lseek(number, 0, SEEK_CUR) == 0, "a descriptor of the log is closed or moved");
      struct flock lock = {};
      lock.l_type = F_WRLCK;
      expect(::fcntl(number, F_OFD_GETLK, &lock) == 0 && lock.l_type == F_UNLCK,
             "the log has been locked");
    }
  }

 private:
  static constexpr int first = STDERR_FILENO + 1;
  static constexpr int last = 20;

  ScratchName log_{Place::file};
};

/// Grows the index, and makes the other calls that need a descriptor.
void use_descriptors_of(Index& index) {
  const ScratchName snapshot(Place::file);
  const std::string value(3 * mebibyte, 'v');
  index.put("large", value);
  expect(index.get("large") == value, "the value is altered");
  expect(index.snapshot(snapshot.str()) == index.count(), "the snapshot is incomplete");
  index.sync();
  expect(!index.removed(), "the index seems to have been removed");
  expect(index.erase("large"), "the key is lost");
}

TEST_CASE("what is written to closed standard streams never reaches an index") {
  on_every_store(small_index, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    const EntryMap entries = fill(index, 100);
    if (sanitized) use_descriptors_of(index);  // A sanitizer opens a pipe at each new type.
    const auto streams = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO};
    for (const int stream : streams) ::close(stream);

    std::atomic<bool> written = false;
    std::jthread logger([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        for (const int stream : streams) {
          if (::write(stream, log_line.data(), log_line.size()) > 0) written = true;
        }
      }
    });
    for (int round = 0; round < 200 && !written; ++round) {
      const Index another = Index::open(name.str(), options);
    }
    use_descriptors_of(index);
    logger = {};

    expect(!written, "a write to a closed stream succeeded");
    for (const int stream : streams) expect(::fcntl(stream, F_GETFD) == -1, "a stream is open");
    expect(entries_of(index) == entries, "the entries have changed");
  });
}

TEST_CASE("a program may close an index's descriptors and reuse their numbers, again and again") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    std::optional index = Index::create(name.str(), options);
    const EntryMap entries = fill(*index, 100);
    for (int round = 0; round < 2; ++round) {
      const Daemon daemon;
      use_descriptors_of(*index);
      daemon.expect_log_untouched();
    }
    const Daemon daemon;
    index.reset();
    daemon.expect_log_untouched();

    const Index again = Index::open(name.str(), options);
    expect(entries_of(again) == entries, "the entries have changed");
    expect_sound(again);
  });
}

TEST_CASE("a forked daemon that reuses the descriptors harms neither its log nor its parent") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    const EntryMap entries = fill(index, 100);
    for (const bool uses_it_first : {false, true}) {
      Child([&] {
        if (uses_it_first) expect(index.count() == entries.size(), "a key is lost");
        const Daemon daemon;
        use_descriptors_of(index);
        daemon.expect_log_untouched();
      }).join();
    }
    use_descriptors_of(index);
    expect(entries_of(index) == entries, "the entries have changed");
    expect_sound(index);
  });
}

TEST_CASE("a program that has reused the descriptors can fork workers") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    const Daemon daemon;
    Child([&] {
      use_descriptors_of(index);
      daemon.expect_log_untouched();
    }).join();
    use_descriptors_of(index);
    expect_sound(index);
  });
}

TEST_CASE("closing its descriptors does not make a process look dead, and a kill still does") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    Child daemon([&] {
      index.put("before", "closing");
      close_descriptors_above_stderr();
      std::raise(SIGSTOP);
      use_descriptors_of(index);
      std::raise(SIGSTOP);
    });
    const auto expect_alive = [&](const std::string& moment) {
      daemon.wait_for_stop();
      expect(activity(index).participants.size() == 2 && abandoned_records(index) == 0,
             "the daemon looks dead " + moment);
    };
    expect_alive("before it has noticed");
    daemon.resume();
    expect_alive("after it has noticed");
    daemon.kill();
    expect(abandoned_records(index) == 1, "the dead daemon looks alive");
  });
}

TEST_CASE("a file is left clean by a last writer whose descriptors have been closed") {
  on_every_file_store({}, [](const ScratchName& name, const Options& options) {
    {
      Index index = Index::create(name.str(), options);
      index.put("key", "value");
      close_descriptors_above_stderr();
    }
    std::filesystem::copy_file(name.str(), beside(name, "copy"));
    expect(Index::open(beside(name, "copy"), options).get("key") == "value", "the key is lost");
  });
}

TEST_CASE("with its descriptors closed and its name gone, an index says why it cannot grow") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    remove(name.str());
    const Daemon daemon;
    const auto grow = [&] { index.put("large", std::string(3 * mebibyte, 'v')); };
    expect_error(ErrorCode::no_such_index, {"closed its descriptor", name.str()}, grow);

    const Index successor = Index::create(name.str(), options);
    const std::uint64_t size = statistics(successor).committed_bytes;
    expect_error(ErrorCode::no_such_index, {"closed its descriptor"}, grow);
    expect(statistics(successor).committed_bytes == size && expect_sound(successor).keys == 0,
           "the index that now has the name was touched");
    daemon.expect_log_untouched();
  });
}

// An overlay maps the file beneath it, so there a mapping does not keep a sign of life up.
TEST_CASE("on an overlay, a thread that was taken for dead notices, and joins again") {
  on_every_file_store({}, [](const ScratchName& name, const Options& options) {
    const Overlay overlay(name);
    overlay.mount();
    const std::string path = overlay.merged("index");
    Child daemon([&] {
      Index index = Index::create(path, options);
      close_descriptors_above_stderr();
      std::raise(SIGSTOP);
      index.put("after", "closing");
      std::raise(SIGSTOP);
    });
    daemon.wait_for_stop();
    Index::open(path, options).put("from", "a visitor");
    daemon.resume();
    daemon.wait_for_stop();

    std::filesystem::copy_file(path, overlay.merged("copy"));
    expect(check(overlay.merged("copy")).unclean, "the file has a writer, and is marked as closed");
    const Index index = Index::open(path, options);
    expect(activity(index).participants.size() == 2 && abandoned_records(index) == 0,
           "the daemon works without a record of its own");
    expect(index.get("after") == "closing" && expect_sound(index).keys == 2, "a key is lost");
  });
}

}  // namespace
}  // namespace shmtree::testing
