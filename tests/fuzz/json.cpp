// Any value in a line of JSON.
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "tests/formats/properties.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace shmtree::formats::testing;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  if (!json_keeps_its_meaning(bytes)) std::abort();
  return 0;
}
