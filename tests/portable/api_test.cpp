// The parts of the public API that lean on the operating system, through the shared library.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <list>
#include <thread>

#include "tests/portable/options.hpp"
#include "tests/support/places.hpp"
#include "tests/support/subprocess.hpp"

namespace shmtree::testing {
namespace {

constexpr int adder_count = 4;
constexpr int addition_count = 2000;

const EntryPoint adder("adder", [](const Arguments& arguments) {
  Index index = Index::open_or_create(arguments[0], modest);
  for (int addition = 0; addition < addition_count; ++addition) index.add("sum", 1);
});

TEST_CASE("processes that race to create an index share one, which outlives them") {
  const ScratchName scratch(each_place());
  std::list<Subprocess> adders;
  while (adders.size() < adder_count) adders.emplace_back(adder, Arguments{scratch.str()});
  for (Subprocess& process : adders) REQUIRE(process.succeeds());
  CHECK(Index::open(scratch.str()).get("sum") == std::to_string(adder_count * addition_count));
}

std::string large_value() { return std::string(max_value_size - 1, 'v') + '.'; }

const EntryPoint enlarger("enlarger", [](const Arguments& arguments) {
  Index::open(arguments[0]).put("large", large_value());
});

TEST_CASE("handles that are attached see the index grow in another process") {
  const ScratchName scratch(each_place());
  const Index writer = Index::create(scratch.str(), modest);
  const Index reader = Index::open(scratch.str(), {.read_only = true});
  const std::uint64_t before = statistics(writer).committed_bytes;
  REQUIRE(Subprocess(enlarger, {scratch.str()}).succeeds());

  CHECK(statistics(writer).committed_bytes > before);
  CHECK((writer.get("large") == large_value()));
  CHECK((reader.get("large") == large_value()));
}

TEST_CASE("threads come and go without using up the records") {
  const ScratchName scratch;
  Options options = modest;
  options.max_threads = 4;
  Index index = Index::create(scratch.str(), options);
  for (int thread = 0; thread < 100; ++thread) std::thread([&] { index.add("sum", 1); }).join();

  CHECK(index.get("sum") == "100");
  const Activity activity = shmtree::activity(index);
  CHECK(activity.participants.size() == 1);
  CHECK(activity.counters.recoveries == 0);
}

TEST_CASE("an index that is removed keeps working for those attached") {
  const ScratchName scratch(each_place());
  Index index = Index::create(scratch.str(), modest);
  CHECK(error_from([&] { Index::create(scratch.str(), modest); }).code() ==
        ErrorCode::already_exists);
  REQUIRE(remove(scratch.str()));

  CHECK(index.removed());
  CHECK(std::ranges::count(shmtree::list(), scratch.str()) == 0);
  CHECK(error_from([&] { (void)Index::open(scratch.str()); }).code() == ErrorCode::no_such_index);
  index.put("key", large_value());
  CHECK(index.contains("key"));
}

}  // namespace
}  // namespace shmtree::testing
