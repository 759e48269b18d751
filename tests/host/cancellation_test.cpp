// pthread_cancel(), in its ordinary deferred form.
#include <doctest/doctest.h>
#include <pthread.h>
#include <shmtree/shmtree.h>

#include <array>
#include <chrono>
#include <exception>
#include <optional>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

using namespace std::chrono_literals;

/// Runs the body in a thread that has been asked to end. Returns whether it ended early.
bool is_cancelled_in(const std::function<void()>& body) {
  std::exception_ptr failure;
  std::function<void()> run = [&] {
    ::pthread_cancel(::pthread_self());
    try {
      body();
      int state = PTHREAD_CANCEL_DISABLE;
      ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
      expect(state == PTHREAD_CANCEL_ENABLE, "a call has left cancellation switched off");
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
  };
  const auto start = [](void* function) -> void* {
    (*static_cast<std::function<void()>*>(function))();
    return nullptr;
  };
  pthread_t thread{};
  void* result = nullptr;
  expect(::pthread_create(&thread, nullptr, start, &run) == 0, "cannot start a thread");
  ::pthread_join(thread, &result);
  if (failure) std::rethrow_exception(failure);
  return result == PTHREAD_CANCELED;
}

void expect_no_cancellation(const std::string& calls, const std::function<void()>& body) {
  expect(!is_cancelled_in(body), "the thread was cancelled in " + calls);
}

void write_in_every_way(Index& index) {
  index.put("large", std::string(3 * mebibyte, 'v'));
  index.put_many(std::array<EntryView, 3>{{{"a", "1"}, {"b", "2"}, {"c", "3"}}});
  expect(index.add("a", 1) == 2 && index.exchange("b", "two") == "2" &&
             index.compare_and_swap("c", "3", "three") && index.erase("large") &&
             index.pop_first().has_value() && index.erase_range({.to = "d"}) == 2,
         "a write gave the wrong answer");
}

void read_in_every_way(const Index& index, const EntryMap& entries) {
  const std::array<std::string_view, 1> keys = {entries.begin()->first};
  std::array<std::optional<std::string>, 1> values;
  index.get_many(keys, values);
  expect(index.get(keys[0]) == values[0] && index.floor("z") && index.ceiling("a") &&
             index.count() == entries.size() && entries_of(index) == entries,
         "a read gave the wrong answer");
}

void look_in_every_way(Index& index) {
  expect(statistics(index).keys == expect_sound(index).keys && abandoned_records(index) == 0 &&
             leaf_of(index, "a") != root_page && recover(index) == 0 && !index.removed(),
         "a look gave the wrong answer");
}

TEST_CASE("no call is a point of cancellation") {
  on_every_store(small_index, [](const ScratchName& name, const Options& options) {
    const ScratchName snapshot(Place::file);
    const ScratchName salvaged;
    std::optional<Index> index;
    EntryMap entries;
    expect_no_cancellation("create", [&] { index = Index::create(name.str(), options); });
    expect_no_cancellation("put", [&] { entries = fill(*index, 500); });
    expect_no_cancellation("a write", [&] { write_in_every_way(*index); });
    expect_no_cancellation("a read", [&] { read_in_every_way(*index, entries); });
    expect_no_cancellation("a look", [&] { look_in_every_way(*index); });
    expect_no_cancellation("sync", [&] { index->sync(); });
    expect_no_cancellation("snapshot", [&] { index->snapshot(snapshot.str()); });
    expect_no_cancellation("the destructor", [&] { index.reset(); });
    expect_no_cancellation("check", [&] { (void)check(name.str(), options); });
    expect_no_cancellation("accept_unclean", [&] { accept_unclean(name.str()); });
    expect_no_cancellation("salvage", [&] { salvage(name.str(), salvaged.str()); });
    expect_no_cancellation(
        "restore", [&] { restore(name.str(), snapshot.str(), options, IfExists::replace); });
    expect_no_cancellation("open", [&] { index = Index::open(name.str(), options); });
    read_in_every_way(*index, entries);
    expect_no_cancellation("close", [&] { index->close(); });
    expect_no_cancellation("list", [] { (void)list(); });
    expect_no_cancellation("remove", [&] { remove(name.str()); });
    expect_no_cancellation("a failing open",
                           [&] { error_from([&] { (void)Index::open(name.str()); }); });
  });
}

TEST_CASE("no wait is a point of cancellation") {
  const ScratchName name(Place::file);
  run_apart([&] {
    Index index = Index::create(name.str());
    index.put("key", "value");
    Child writer = stopped_in_a_put(index, "key", 100);
    for (const bool read_only : {false, true}) {
      const Index hurried = Index::open(name.str(), {.read_only = read_only, .timeout = 5ms});
      expect_no_cancellation("the wait for a writer", [&] {
        expect_error(ErrorCode::timeout, {}, [&] { (void)hurried.get("key"); });
      });
    }
    expect_no_cancellation("inspect_path", [&] { leaf_of(index, "key"); });
    writer.kill();
    expect_no_cancellation("recovery",
                           [&] { expect(index.get("key") == "value", "the value has changed"); });

    const std::string other = beside(name, "other");
    Index::create(other);
    const Child opener = stopped_at_system_call(SYS_fsync, [&] { (void)Index::open(other); });
    expect_no_cancellation("the wait for an opener", [&] {
      expect_error(ErrorCode::timeout, {}, [&] { (void)Index::open(other, {.timeout = 5ms}); });
    });
  });
}

// AddressSanitizer does not see the unwinding of a cancelled thread, and then mistrusts its stack.
TEST_CASE("a thread can be cancelled in a callback of the C API" * doctest::skip(sanitized)) {
  const ScratchName name;
  run_apart([&] {
    Index index = Index::create(name.str());
    index.put("key", "value");
    shmtree_index* handle = nullptr;
    expect(shmtree_open(name.str().c_str(), nullptr, &handle) == SHMTREE_OK, "cannot open");

    const auto visit = [](auto... /*arguments*/) {
      ::pthread_testcancel();
      return 0;
    };
    expect(is_cancelled_in([&] { shmtree_scan(handle, nullptr, 0, visit, nullptr); }) &&
               is_cancelled_in([&] { shmtree_list(visit, nullptr); }),
           "the cancellation was swallowed");
    expect(shmtree_put(handle, "key", 3, "new", 3) == SHMTREE_OK, "the handle is unusable");
    shmtree_close(handle);
    expect(activity(index).participants.size() == 1, "a record was left behind");
    expect_sound(index);
  });
}

}  // namespace
}  // namespace shmtree::testing
