// Checkpoints keep the log small, with no daemon, while others write.
#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <filesystem>

#include "tests/host/host.hpp"
#include "tests/log/logged.hpp"
#include "tests/log/pieces.hpp"

namespace shmtree::testing {
namespace {

std::uint64_t bytes_in_log(const Logged& logged) {
  std::uint64_t bytes = 0;
  for (const std::string& file : files_in(logged.directory)) {
    bytes += std::filesystem::file_size(logged.in_log(file));
  }
  return bytes;
}

/// Writes that many mebibytes, over a quarter of one of data.
void rewrite(
    Index& index, int mebibytes, const std::function<void()>& now_and_then = [] {}) {
  for (int i = 0; i < 1024 * mebibytes; ++i) {
    index.put(sample_key(i % 256), std::string(1000, static_cast<char>('a' + i % 23)));
    if (i % 100 == 0) now_and_then();
  }
}

TEST_CASE("writers keep the log within a small multiple of the data") {
  const Logged logged(every_store[0], Durability::sync);
  Index index = logged.open();
  std::uint64_t most = 0;
  rewrite(index, 30, [&] { most = std::max(most, bytes_in_log(logged)); });
  CHECK(most < 5 * mebibyte);

  for (int i = 0; i < 16; ++i) index.put("large/" + std::to_string(i), std::string(mebibyte, 'x'));
  rewrite(index, 60, [&] { most = std::max(most, bytes_in_log(logged)); });
  CHECK(most < 3 * (17 * mebibyte));
  REQUIRE(bytes_in_log(logged) > 16 * mebibyte);
  index.erase_range({.prefix = "large/"});
  CHECK(bytes_in_log(logged) < 5 * mebibyte);
}

TEST_CASE("writers take no checkpoint of an index that only grows, until it is rewritten") {
  const Logged logged(every_store[0], Durability::sync);
  Index index = logged.open();
  const auto put_all = [&](char fill) {
    for (int i = 0; i < 12'000; ++i)
      index.put(std::to_string(i * 7919 % 12'000), std::string(1000, fill));
  };
  const std::uint64_t when_empty = status_of(index).checkpoint_bytes;
  put_all('a');
  CHECK(status_of(index).checkpoint_bytes == when_empty);
  for (const char fill : {'b', 'c', 'd'}) put_all(fill);
  CHECK(status_of(index).checkpoint_bytes > 11 * mebibyte);
}

TEST_CASE("a handle can leave checkpoints to others, and the status shows them") {
  Logged logged(every_store[0], Durability::sync);
  logged.options.manual_checkpoints = true;
  Index index = logged.open();
  const LogStatus at_first = status_of(index);
  rewrite(index, 6);
  CHECK(status_of(index).checkpoint_bytes == at_first.checkpoint_bytes);
  CHECK(status_of(index).log_bytes > 5 * mebibyte);
  CHECK(status_of(index).pending_bytes > 5 * mebibyte);

  Child([&] { Index::open(logged.name).checkpoint(); }).join();
  const LogStatus now = status_of(Index::open(logged.name, {.read_only = true}));
  CHECK(now.log_bytes == 0);
  CHECK(now.pending_bytes == 0);
  CHECK(now.checkpoint_bytes == std::filesystem::file_size(logged.in_log("checkpoint")));
  CHECK(now.last_checkpoint >= at_first.last_checkpoint);
  CHECK(bytes_in_log(logged) < mebibyte);
}

TEST_CASE("a checkpoint needs a log, and a handle that may write") {
  const Logged logged;
  expect_error(ErrorCode::invalid_argument, {"--log"},
               [&] { Index::create(logged.name, small_index).checkpoint(); });
  logged.open().close();
  CHECK(code_from([&] { Index::open(logged.name, {.read_only = true}).checkpoint(); }) ==
        ErrorCode::read_only);
}

TEST_CASE("the pieces of a large write outlast checkpoints, unless their writer has died") {
  const Logged logged;
  const std::string value(100'000, 'v');
  Index index = logged.open();
  Index other = logged.open();
  Child([&] { send_pieces(index, "never ended", value); }).join();
  send_pieces(index, "large", value);
  for (int i = 0; i < 3; ++i) {
    other.add("checkpoints", 1);
    other.checkpoint();
  }
  index.put("large", value);
  CHECK(status_of(index).log_bytes < value.size());

  const std::string copy = logged.folder.path("copy");
  std::filesystem::copy(logged.directory, copy);
  const ScratchName rebuilt;
  CHECK(entries_of(Index::open(rebuilt.str(), {.log = copy})) == entries_of(index));
  other.checkpoint();
  CHECK(files_in(logged.directory).size() == 4);
}

TEST_CASE("a writer that was slow to note its file does not make a removed one needed") {
  const Logged logged;
  Index index = logged.open();
  Index slow = logged.open();
  index.put("first", "value");
  index.checkpoint();
  detail::IndexEngine& engine = detail::IndexEngine::of(slow);
  detail::Deadline deadline(engine.index);
  engine.own_slot(deadline).record->log_pieces_file.set(1);
  index.put("second", "value");
  index.checkpoint();
  index.close();
  slow.close();
  CHECK(logged.entries_after_restart().size() == 2);
}

TEST_CASE("large writes and checkpoints run side by side, in forked children") {
  const Logged logged(every_store[0], Durability::sync);
  Index index = logged.open();
  const SharedState<std::atomic<int>> finished;
  run_children(3, [&](int number) {
    while (number == 0 && *finished < 2) index.checkpoint();
    for (int i = 0; number > 0 && i < 100; ++i) {
      index.put(sample_key(i % 7), std::string(40'000 + 3000 * i, static_cast<char>(number)));
    }
    *finished += number > 0 ? 1 : 0;
  });
  const EntryMap entries = entries_of(index);
  index.sync();
  index.close();
  CHECK(logged.entries_after_restart() == entries);
}

}  // namespace
}  // namespace shmtree::testing
