// Files move between platforms. The fixtures were written on x86-64 Linux.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <filesystem>

#include "tests/fixtures/format1.hpp"
#include "tests/portable/options.hpp"
#include "tests/support/expect.hpp"
#include "tests/support/places.hpp"

namespace shmtree::testing {
namespace {

TEST_CASE("a file index from Linux with the default maximum size can be read and grown") {
  Options options;
  SUBCASE("mapped") { options.store = Store::mapped; }
  SUBCASE("through the pool") { options.store = Store::pool; }
  SUBCASE("through plain reads and writes") { options.store = Store::plain; }
  const ScratchName scratch(Place::file);
  std::filesystem::copy_file(SHMTREE_FIXTURES "/format1.index", scratch.str());
  auto expected = format1_entries();
  CHECK((entries_of(Index::open(scratch.str(), {.read_only = true, .store = options.store})) ==
         expected));

  Index index = Index::open(scratch.str(), options);
  const std::uint64_t before = statistics(index).committed_bytes;
  index.put("grown", expected["grown"] = std::string(std::size_t{1} << 20U, 'g'));
  index.sync();
  CHECK(statistics(index).committed_bytes > before);
  CHECK((entries_of(index) == expected));
  CHECK(check(index).damage.empty());
}

TEST_CASE("a snapshot from Linux restores, and one made here replaces an index that is in use") {
  const ScratchName scratch(each_place());
  const ScratchName snapshot(Place::file);
  const Index old = restore(scratch.str(), SHMTREE_FIXTURES "/format1.snapshot", modest);
  CHECK(old.snapshot(snapshot.str()) == format1_entries().size());
  const Index restored = restore(scratch.str(), snapshot.str(), modest, IfExists::replace);

  CHECK(old.removed());
  CHECK_FALSE(restored.removed());
  CHECK((entries_of(restored) == format1_entries()));
}

}  // namespace
}  // namespace shmtree::testing
