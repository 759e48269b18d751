// The C functions for typed keys.
#include <shmtree/keys.h>
#include <shmtree/keys.hpp>

#include "engine/c_api/boundary.hpp"

using namespace shmtree;
using namespace shmtree::c_api;

namespace {

template <class Part>
int append_part(shmtree_key* key, Part part) {
  auto& [size, data] = required(key, "key");
  if (size > sizeof data) {
    throw Error(ErrorCode::invalid_argument,
                "shmtree_key.size is wrong; start from SHMTREE_KEY_INIT");
  }
  size += encode_key(part).copy(reinterpret_cast<char*>(data) + size, sizeof data - size);
  if (size > SHMTREE_MAX_KEY_SIZE) {
    throw Error(ErrorCode::key_too_long, "the parts make a key longer than the limit of " +
                                             std::to_string(SHMTREE_MAX_KEY_SIZE) + " bytes");
  }
  return SHMTREE_OK;
}

/// Moves the reader past its next part if `deliver` accepts that part.
template <class Part, class Deliver>
int read_part(shmtree_key_reader* reader, const Deliver& deliver) {
  return guarded([&] {
    shmtree_key_reader& position = required(reader, "reader");
    std::string_view rest = bytes(position.rest, position.rest_size, "rest");
    const int status = deliver(read_key<Part>(rest));
    if (status == SHMTREE_OK) position = {rest.data(), rest.size()};
    return status;
  });
}

template <class Number>
int read_number(shmtree_key_reader* reader, Number* part) {
  return read_part<Number>(reader, [&](Number number) {
    required(part, "part") = number;
    return SHMTREE_OK;
  });
}

}  // namespace

int shmtree_key_append_int(shmtree_key* key, int64_t part) {
  return guarded([&] { return append_part(key, part); });
}

int shmtree_key_append_uint(shmtree_key* key, uint64_t part) {
  return guarded([&] { return append_part(key, part); });
}

int shmtree_key_append_double(shmtree_key* key, double part) {
  return guarded([&] { return append_part(key, part); });
}

int shmtree_key_append_string(shmtree_key* key, const void* part, size_t part_size) {
  return guarded([&] { return append_part(key, bytes(part, part_size, "part")); });
}

int shmtree_key_read_int(shmtree_key_reader* reader, int64_t* part) {
  return read_number(reader, part);
}

int shmtree_key_read_uint(shmtree_key_reader* reader, uint64_t* part) {
  return read_number(reader, part);
}

int shmtree_key_read_double(shmtree_key_reader* reader, double* part) {
  return read_number(reader, part);
}

int shmtree_key_read_string(shmtree_key_reader* reader, void* buffer, size_t buffer_size,
                            size_t* part_size) {
  return read_part<std::string>(reader, [&](const std::string& part) {
    return copy_out(part, writable(buffer, buffer_size), part_size);
  });
}
