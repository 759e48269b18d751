// Files move between platforms. The fixtures were written on x86-64 Linux.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <filesystem>

#include "tests/fixtures/format1.hpp"
#include "tests/portable/options.hpp"
#include "tests/portable/scratch.hpp"

namespace portable {
namespace {

using shmtree::Index;
using shmtree::Store;
using shmtree::testing::format1_entries;

std::map<std::string, std::string> entries_of(const Index& index) {
  std::map<std::string, std::string> entries;
  for (const auto [key, value] : index.scan()) entries.emplace(key, value);
  return entries;
}

TEST_CASE("a file index from Linux with the default maximum size can be read and grown") {
  shmtree::Options options;
  SUBCASE("mapped") { options.store = Store::mapped; }
  SUBCASE("through the pool") { options.store = Store::pool; }
  SUBCASE("through plain reads and writes") { options.store = Store::plain; }
  const Scratch scratch(Place::file);
  std::filesystem::copy_file(SHMTREE_FIXTURES "/format1.index", scratch.name());
  auto expected = format1_entries();
  CHECK((entries_of(Index::open(scratch.name(), {.read_only = true, .store = options.store})) ==
         expected));

  Index index = Index::open(scratch.name(), options);
  const std::uint64_t before = shmtree::statistics(index).committed_bytes;
  index.put("grown", expected["grown"] = std::string(std::size_t{1} << 20U, 'g'));
  index.sync();
  CHECK(shmtree::statistics(index).committed_bytes > before);
  CHECK((entries_of(index) == expected));
  CHECK(shmtree::check(index).damage.empty());
}

TEST_CASE("a snapshot from Linux restores, and one made here replaces an index that is in use") {
  const Scratch scratch(each_place());
  const Scratch snapshot(Place::file);
  const Index old = shmtree::restore(scratch.name(), SHMTREE_FIXTURES "/format1.snapshot", modest);
  CHECK(old.snapshot(snapshot.name()) == format1_entries().size());
  const Index restored =
      shmtree::restore(scratch.name(), snapshot.name(), modest, shmtree::IfExists::replace);

  CHECK(old.removed());
  CHECK_FALSE(restored.removed());
  CHECK((entries_of(restored) == format1_entries()));
}

}  // namespace
}  // namespace portable
