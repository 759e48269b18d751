// Any file, in any format and encoding.
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "tests/formats/properties.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace shmtree::formats::testing;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  if (!reads_alike_in_any_chunks(bytes)) std::abort();
  return 0;
}
