// Lookups that descend together, while their leaves change between one step and the next.
#include <doctest/doctest.h>

#include <functional>
#include <vector>

#include "engine/calls/engine.hpp"
#include "tests/engine/fixture.hpp"

namespace shmtree::testing {
namespace {

/// The first answer comes when every lookup has chosen its slot.
struct Meddler final : detail::Answers {
  void take(std::size_t /*number*/, const std::optional<std::string_view>& value) override {
    if (found == 0) meddle();
    found += value == "old" ? 1 : 0;
  }

  std::function<void()> meddle;
  std::size_t found = 0;
};

TEST_CASE("get_many survives a leaf whose prefix grows over the slot that it has chosen") {
  for (const std::size_t shared : {8, 40, 200}) {
    Fixture fixture;
    Index writer = Index::open(fixture.name.str());
    // Where the slot was, the prefix then looks like a slot with the key's head.
    const std::string stem(shared, 'x');
    const std::string key = stem + "xxxxxxxx";
    for (const std::string& old : {key, std::string("z")}) fixture.index.put(old, "old");

    Meddler meddler;
    meddler.meddle = [&] {
      for (int i = 0; i < 2000; ++i) writer.put(stem + "a" + std::to_string(9999 - i), "new");
    };
    detail::Engine& engine = detail::Engine::of(fixture.index);
    detail::Deadline deadline(engine.index);
    const std::vector<std::string_view> keys = {"z", key};
    engine.lookup_many(deadline, keys, meddler);
    CHECK(meddler.found == keys.size());
  }
}

}  // namespace
}  // namespace shmtree::testing
