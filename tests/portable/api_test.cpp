// The parts of the public API that lean on the operating system, through the shared library.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <list>

#include "tests/portable/options.hpp"
#include "tests/portable/scratch.hpp"
#include "tests/portable/subprocess.hpp"

namespace portable {
namespace {

using shmtree::ErrorCode;
using shmtree::Index;

template <typename Call>
std::optional<ErrorCode> error_of(Call call) {
  try {
    call();
  } catch (const shmtree::Error& error) {
    return error.code();
  }
  return std::nullopt;
}

constexpr int adder_count = 4;
constexpr int addition_count = 2000;

const EntryPoint adder("adder", [](const Arguments& arguments) {
  Index index = Index::open_or_create(arguments[0], modest);
  for (int addition = 0; addition < addition_count; ++addition) index.add("sum", 1);
});

TEST_CASE("processes that race to create an index share one, which outlives them") {
  const Scratch scratch(each_place());
  std::list<Subprocess> adders;
  while (adders.size() < adder_count) adders.emplace_back(adder, Arguments{scratch.name()});
  for (Subprocess& process : adders) REQUIRE(process.succeeds());
  CHECK(Index::open(scratch.name()).get("sum") == std::to_string(adder_count * addition_count));
}

std::string large_value() { return std::string(shmtree::max_value_size - 1, 'v') + '.'; }

const EntryPoint enlarger("enlarger", [](const Arguments& arguments) {
  Index::open(arguments[0]).put("large", large_value());
});

TEST_CASE("handles that are attached see the index grow in another process") {
  const Scratch scratch(each_place());
  const Index writer = Index::create(scratch.name(), modest);
  const Index reader = Index::open(scratch.name(), {.read_only = true});
  const std::uint64_t before = shmtree::statistics(writer).committed_bytes;
  REQUIRE(Subprocess(enlarger, {scratch.name()}).succeeds());

  CHECK(shmtree::statistics(writer).committed_bytes > before);
  CHECK((writer.get("large") == large_value()));
  CHECK((reader.get("large") == large_value()));
}

TEST_CASE("threads come and go without using up the records") {
  const Scratch scratch;
  shmtree::Options options = modest;
  options.max_threads = 4;
  Index index = Index::create(scratch.name(), options);
  for (int thread = 0; thread < 100; ++thread) std::thread([&] { index.add("sum", 1); }).join();

  CHECK(index.get("sum") == "100");
  const shmtree::Activity activity = shmtree::activity(index);
  CHECK(activity.participants.size() == 1);
  CHECK(activity.counters.recoveries == 0);
}

TEST_CASE("an index that is removed keeps working for those attached") {
  const Scratch scratch(each_place());
  Index index = Index::create(scratch.name(), modest);
  CHECK(error_of([&] { Index::create(scratch.name(), modest); }) == ErrorCode::already_exists);
  REQUIRE(shmtree::remove(scratch.name()));

  CHECK(index.removed());
  CHECK(std::ranges::count(shmtree::list(), scratch.name()) == 0);
  CHECK(error_of([&] { (void)Index::open(scratch.name()); }) == ErrorCode::no_such_index);
  index.put("key", large_value());
  CHECK(index.contains("key"));
}

}  // namespace
}  // namespace portable
