// Any line of a batch.
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "tests/formats/properties.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace shmtree::formats::testing;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  if (!words_survive_quoting(bytes)) std::abort();
  return 0;
}
