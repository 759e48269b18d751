// The files of format 1, which every version must read.
#include <doctest/doctest.h>

#include "tests/files/samples.hpp"
#include "tests/fixtures/format1.hpp"

namespace shmtree::testing {
namespace {

TEST_CASE("an index of format 1 can be read and written through every store") {
  for (const StoreChoice& choice : std::span(every_store).subspan<1>()) {
    CAPTURE(choice.name);
    const ScratchName name(Place::file);
    write_file(name.str(), read_file(SHMTREE_FIXTURES "/format1.index"));
    CHECK(entries_of(Index::open(name.str(), choice.with({.read_only = true}))) ==
          format1_entries());

    Index index = Index::open(name.str(), choice.with({}));
    expect_sound(index);
    for (const auto& [key, value] : format1_entries()) REQUIRE(index.get(key) == value);
    fill(index, 1000);
    CHECK(index.erase_range({}) == format1_entries().size() + 1000);
    CHECK(expect_sound(index).nodes == 2);
  }
}

TEST_CASE("an index of format 1 goes to format 2 at its first commit or view, and not before") {
  for (const StoreChoice& choice : std::span(every_store).subspan<1>()) {
    CAPTURE(choice.name);
    const ScratchName name(Place::file);
    write_file(name.str(), read_file(SHMTREE_FIXTURES "/format1.index"));
    Index index = Index::open(name.str(), choice.with({}));
    CHECK(index.transact([](Transaction& all) { return entries_of(all); }) == format1_entries());
    CHECK(statistics(index).format_version == 1);
    {
      const View view = index.view();
      CHECK(statistics(index).format_version == 2);
      index.transact([](Transaction& all) { all.erase_range({}); });
      fill(index, 1000);
      CHECK(entries_of(view) == format1_entries());
    }
    index.close();
    CHECK(expect_sound(Index::open(name.str(), choice.with({}))).keys == 1000);
  }
}

TEST_CASE("a snapshot of format 1 restores") {
  const ScratchName name;
  CHECK(entries_of(restore(name.str(), SHMTREE_FIXTURES "/format1.snapshot")) == format1_entries());
}

}  // namespace
}  // namespace shmtree::testing
