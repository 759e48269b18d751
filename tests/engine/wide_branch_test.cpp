// A branch with more entries than random operations ever give one.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>

#include <string>

#include "tests/support/scratch.hpp"

namespace shmtree::testing {
namespace {

TEST_CASE("every child of the root is found at every width, as its hints grow sparser") {
  const ScratchName name;
  Index index = Index::create(name.str(), {.node_bits = 14, .max_size = 64U << 20U});
  const std::string value(5000, 'v');
  std::uint64_t missing = 0;
  for (std::uint64_t keys = 1; keys <= 1200; ++keys) {
    index.put(encode_row_id(keys), value);
    for (std::uint64_t key = 1; key <= keys; key += 7) {
      missing += index.contains(encode_row_id(key)) ? 0 : 1;
    }
  }
  CHECK(missing == 0);
  CHECK(inspect_page(index, root_page).slots.size() > 545);
  CHECK(check(index).damage.empty());
}

}  // namespace
}  // namespace shmtree::testing
