// The hidden names that drafts have on the way to their own.
#include <doctest/doctest.h>

#include <fstream>

#include "tests/libshm/marked.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

TEST_CASE("a staged draft stays while its creator lives, and goes with the next one once it dies") {
  const ScratchName scratch(Place::file);
  REQUIRE(draft_marked(scratch.str(), 1).publish());
  Segment staged = draft_marked(scratch.str(), 2);
  REQUIRE_FALSE(staged.publish());
  std::ofstream(scratch.folder() + "/.shmtree-draft.1") << "what a death has left";

  draft_marked(scratch.str(), 3).publish_replacing();
  CHECK(files_in(scratch.folder()).size() == 2);
  staged.publish_replacing();
  CHECK(mark_of(Segment::open(scratch.str(), Access::read_only)) == 2);
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
}

}  // namespace
}  // namespace shm
