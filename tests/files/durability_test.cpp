// Clean and unclean files. A copy of a file stands for what a disk holds after its host has gone
// down: both have the bytes of some moment, and another origin.
#include <doctest/doctest.h>

#include <atomic>
#include <cstring>

#include "engine/calls/index_engine.hpp"
#include "engine/file/open_lock.hpp"
#include "tests/files/samples.hpp"

namespace shmtree::testing {
namespace {

constexpr std::span file_stores = std::span(every_store).subspan<1>();

std::string after_a_crash(const ScratchName& name) {
  write_file(beside(name, "crashed"), read_file(name.str()));
  return beside(name, "crashed");
}

bool is_clean(const ScratchName& name) { return !check(after_a_crash(name)).unclean; }

TEST_CASE("a file is unclean from the first writer's arrival until the last one has closed") {
  for (const StoreChoice& choice : file_stores) {
    CAPTURE(choice.name);
    const ScratchName name(Place::file);
    const Options options = choice.with(small_index);
    std::optional<Index> first = Index::create(name.str(), options);
    CHECK_FALSE(is_clean(name));
    std::optional<Index> second = Index::open(name.str(), options);
    const Index reader = Index::open(name.str(), choice.with({.read_only = true}));
    first.reset();
    CHECK_FALSE(is_clean(name));
    second.reset();
    CHECK(is_clean(name));
    first = Index::open(name.str(), options);
    CHECK_FALSE(is_clean(name));
  }
}

TEST_CASE("the death of every process does not make a file unclean") {
  for (const StoreChoice& choice : file_stores) {
    CAPTURE(choice.name);
    const ScratchName name(Place::file);
    const Options options = choice.with(small_index);
    Index::create(name.str(), options);
    writer_stopped_in_a_change(name.str(), options,
                               Index::open(name.str(), choice.with({.read_only = true})))
        .kill();
    CHECK_FALSE(is_clean(name));
    CHECK(expect_sound(Index::open(name.str(), options)).keys == 1);
    CHECK(is_clean(name));
  }
}

TEST_CASE("parent and child each keep a file open through a handle from before the fork") {
  for (const StoreChoice& choice : file_stores) {
    CAPTURE(choice.name);
    const ScratchName name(Place::file);
    std::optional<Index> index = Index::create(name.str(), choice.with(small_index));
    Child([&] { index.reset(); }).join();
    Child([&] {
      index->put("early", "child");
      index.reset();
    }).join();
    CHECK_FALSE(is_clean(name));

    const SharedState<std::atomic<bool>> parent_has_closed;
    Child daemon([&] {
      wait_until([&] { return parent_has_closed->load(); }, "the parent");
      index->put("late", "child");
      expect(!is_clean(name), "the child writes to a file that is marked clean");
      index.reset();
    });
    index.reset();
    CHECK(is_clean(name));
    *parent_has_closed = true;
    daemon.join();
    CHECK(Index::open(after_a_crash(name)).count() == 2);
  }
}

TEST_CASE("an unclean file is refused and left unchanged until it has been checked and accepted") {
  for (const StoreChoice& choice : file_stores) {
    CAPTURE(choice.name);
    const ScratchName name(Place::file);
    Index index = Index::create(name.str(), choice.with(small_index));
    const EntryMap entries = fill(index, 1000);
    index.sync();
    const std::string crashed = after_a_crash(name);
    const std::string before = read_file(crashed);

    for (const Options& options : {choice.with({}), choice.with({.read_only = true})}) {
      CHECK(code_from([&] { return Index::open(crashed, options); }) == ErrorCode::unclean);
    }
    CHECK(code_from([&] { return Index::open_or_create(crashed); }) == ErrorCode::unclean);
    const CheckReport report = check(crashed, choice.with({}));
    CHECK((report.unclean && report.strict && report.damage.empty()));
    CHECK(report.keys == entries.size());
    CHECK((read_file(crashed) == before));

    CHECK(accept_unclean(crashed).damage.empty());
    Index accepted = Index::open(crashed, choice.with({}));
    CHECK(entries_of(accepted) == entries);
    CHECK(activity(accepted).participants.size() == 1);
    accepted.erase_range({});
    CHECK(expect_sound(accepted).nodes == 2);
  }
}

TEST_CASE("a file whose pages reached the disk at different times is not accepted") {
  const ScratchName name(Place::file);
  Index index = Index::create(name.str(), small_index);
  const EntryMap synced = fill(index, 1000);
  index.sync();
  const std::string earlier = read_file(name.str());
  const EntryMap latest = fill(index, 2000);
  std::string mixed = read_file(name.str());
  const std::size_t pages_offset = detail::Engine::of(index).index.geometry.pages_offset;
  for (std::size_t at = pages_offset + 4096; at + 4096 <= earlier.size();
       at += std::size_t{3} * 4096) {
    mixed.replace(at, 4096, earlier, at, 4096);
  }
  const std::string crashed = beside(name, "crashed");
  write_file(crashed, mixed);

  CHECK_FALSE(check(crashed).damage.empty());
  CHECK_FALSE(accept_unclean(crashed).damage.empty());
  CHECK(code_from([&] { return Index::open(crashed); }) == ErrorCode::unclean);
  CHECK(salvage(crashed, beside(name, "rescued"), small_index).keys > synced.size() / 2);
  CHECK((read_file(crashed) == mixed));
  for (const auto& [key, value] : entries_of(Index::open(beside(name, "rescued")))) {
    REQUIRE(latest.at(key) == value);
  }
}

TEST_CASE("pages that were latched beyond the known end do not block an accepted file") {
  const ScratchName name(Place::file);
  Index index = Index::create(name.str(), small_index);
  const std::size_t unused = detail::Engine::of(index).index.geometry.offset_of(detail::Page{5});
  write_file(beside(name, "crashed"), read_file(name.str()).replace(unused, 24, 24, '\1'));
  CHECK(accept_unclean(beside(name, "crashed")).damage.empty());
  Index accepted = Index::open(beside(name, "crashed"));
  fill(accepted, 300);
  expect_sound(accepted);
}

TEST_CASE("a process that is stopped while it opens a file holds up only other writers") {
  const ScratchName name(Place::file);
  std::optional<Index> index = Index::create(name.str(), small_index);
  const SharedState<std::atomic<bool>> locked;
  Child keeper([&] {
    detail::Attachment& inside = detail::Engine::of(*index).index;
    detail::Deadline deadline(inside);
    const auto lock = detail::take_open_lock(inside, deadline);
    *locked = true;
    pause_forever();
  });
  wait_until([&] { return locked->load(); }, "the open lock");
  CHECK(statistics(Index::open(name.str(), {.read_only = true})).keys == 0);
  const Error error = error_from([&] {
    static_cast<void>(Index::open(name.str(), {.timeout = std::chrono::milliseconds(20)}));
  });
  CHECK(error.code() == ErrorCode::timeout);
  CHECK(std::strstr(error.what(), "opening or closing") != nullptr);
  keeper.kill();
  CHECK(Index::open(name.str()).put("key", "value"));
}

}  // namespace
}  // namespace shmtree::testing
