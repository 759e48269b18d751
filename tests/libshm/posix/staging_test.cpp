// The hidden names that drafts have on the way to their own.
#include <doctest/doctest.h>

#include <fstream>

#include "tests/libshm/marked.hpp"
#include "tests/portable/scratch.hpp"
#include "tests/portable/subprocess.hpp"

namespace shm {
namespace {

using namespace portable;

TEST_CASE("a staged draft stays while its creator lives, and goes with the next one once it dies") {
  const Scratch scratch(Place::file);
  REQUIRE(draft_marked(scratch.name(), 1).publish());
  Segment staged = draft_marked(scratch.name(), 2);
  REQUIRE_FALSE(staged.publish());
  std::ofstream(scratch.directory() + "/.shmtree-draft.1") << "what a death has left";

  draft_marked(scratch.name(), 3).publish_replacing();
  CHECK(scratch.files().size() == 2);
  staged.publish_replacing();
  CHECK(mark_of(Segment::open(scratch.name(), Access::read_only)) == 2);
  CHECK(scratch.files() == Arguments{"segment"});
}

}  // namespace
}  // namespace shm
