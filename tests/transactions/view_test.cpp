// What a view costs, and when it gives way.
#include <doctest/doctest.h>

#include <limits>
#include <optional>
#include <tuple>
#include <vector>

#include "engine/calls/engine.hpp"
#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {
namespace {

std::uint64_t nodes_in(const Index& index) { return statistics(index).nodes_used; }

bool has_expired(const View& view) {
  try {
    std::ignore = view.count();
    return false;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::view_expired) throw;
    return true;
  }
}

TEST_CASE("a view costs one page for each leaf that changes, however often, and gives it back") {
  Fixture fixture;
  Index& index = fixture.index;
  fill(index, 20'000);
  const Statistics before = statistics(index);
  {
    const View view = index.view();
    CHECK(nodes_in(index) == before.nodes_used);
    for (int i = 0; i < 100; ++i) index.put(numbered(5), "new");
    CHECK(nodes_in(index) == before.nodes_used + 1);
    for (int i = 0; i < 5; ++i) {
      const View brief = index.view();
      fill(index, 20'000, "new");
    }
    CHECK(nodes_in(index) == before.nodes_used + before.levels[0].nodes);
    CHECK(views(index).at(0).bytes == before.levels[0].nodes * index.node_size());
    CHECK(view.get(numbered(19'999)) == "old");
    expect_sound(index);
  }
  CHECK(nodes_in(index) == before.nodes_used);
  CHECK(views(index).empty());
}

TEST_CASE("a large value is kept, not copied, and only for the views that can see it") {
  Fixture fixture;
  Index& index = fixture.index;
  const std::string first(100'000, 'a');
  index.put("large", first);
  const std::uint64_t before = nodes_in(index);
  std::optional older = index.view();
  index.put("small", "1");
  std::optional newer = index.view();
  index.erase("large");
  CHECK(nodes_in(index) == before + 2);
  for (int i = 0; i < 20; ++i) index.put("large", std::string(100'000, 'b'));
  index.erase("large");
  CHECK(nodes_in(index) == before + 2);

  newer.reset();
  for (int i = 0; i < 3; ++i) index.put("large", std::string(100'000, 'c'));
  CHECK(older->get("large") == first);
  older.reset();
  CHECK(nodes_in(index) == before);
  expect_sound(index);
}

TEST_CASE("72 views each keep their instant, and one more is refused") {
  Fixture fixture(9);
  std::vector<View> open;
  for (int i = 0; i < 72; ++i) {
    fill(fixture.index, 10 + 5 * i, std::to_string(i));
    open.push_back(fixture.index.view());
  }
  CHECK(code_of([&] { std::ignore = fixture.index.view(); }) == ErrorCode::busy);
  fixture.index.erase_range({});
  for (int i = 0; i < 72; ++i) {
    CHECK(open[i].count() == 10 + 5 * i);
    CHECK(open[i].floor("z").value().value == std::to_string(i));
  }
  CHECK(code_of([&] { open[0].put("key", "value"); }) == ErrorCode::read_only);
  open.clear();
  CHECK(nodes_in(fixture.index) == 2);
}

TEST_CASE("past the limit the oldest view expires and says so") {
  Fixture fixture;
  Index& index = fixture.index;
  fill(index, 20'000);
  const std::uint64_t leaves = statistics(index).levels[0].nodes;
  set_view_limit(index, (leaves + 5) * index.node_size());
  const View older = index.view();
  fill(index, 20'000, "mid");
  const View newer = index.view();
  CHECK_FALSE(has_expired(older));
  fill(index, 20'000, "new");
  CHECK(mentions(error_from([&] { std::ignore = older.get(numbered(1)); }), "limit"));
  CHECK(has_expired(older));
  CHECK(newer.get(numbered(19'999)) == "mid");
  set_view_limit(index, 1);
  CHECK(has_expired(newer));
}

TEST_CASE("with a view open, an index takes as many keys as without, and updates and erases them") {
  const auto capacity = [](bool viewed) {
    Fixture fixture(9, mebibyte);
    fill(fixture.index, 10'000);
    std::optional view = viewed ? std::optional(fixture.index.view()) : std::nullopt;
    CHECK(code_of([&] { fill(fixture.index, 1'000'000, "new"); }) == ErrorCode::full);
    const std::uint64_t keys = fixture.index.count();
    if (!viewed) return keys;
    CHECK(has_expired(*view));
    view = fixture.index.view();
    fill(fixture.index, keys, "end");
    CHECK(has_expired(*view));
    view = fixture.index.view();
    CHECK(fixture.index.erase_range({}) == keys);
    return keys;
  };
  CHECK(capacity(true) == capacity(false));
}

TEST_CASE("a scan keeps its view open, and a snapshot of a view is of the view's instant") {
  Fixture fixture(9);
  fill(fixture.index, 500);
  const EntryMap before = entries_of(fixture.index);
  const ScratchName file(Place::file);
  const ScratchName copy;
  std::optional view = fixture.index.view();
  fixture.index.erase_range({});
  CHECK(view->snapshot(file.str()) == 500);
  CHECK(entries_of(restore(copy.str(), file.str(), {.max_size = 16 * mebibyte})) == before);
  Scan scan = view->scan();
  view.reset();
  CHECK(std::ranges::distance(scan) == 500);
}

TEST_CASE("views stay right when their epochs run out and start again") {
  Fixture fixture(9);
  Index& index = fixture.index;
  detail::Engine::of(index).index.superblock().epochs.last.set(
      std::numeric_limits<std::uint32_t>::max() - 1);
  const View last = index.view();
  fill(index, 500);
  const View first = index.view();
  CHECK(has_expired(last));
  fill(index, 500, "new");
  CHECK(first.get(numbered(499)) == "old");
}

}  // namespace
}  // namespace shmtree::testing
