#include <cstddef>
#include <cstdint>

#include "tests/damage/damage.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  shmtree::testing::survive_damage({data, size});
  return 0;
}
