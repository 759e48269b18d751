#include <shmtree/shmtree.hpp>

namespace shmtree {
namespace {

constexpr std::size_t row_id_size = 6;

}  // namespace

std::string encode_row_id(std::uint64_t row_id) {
  if (row_id > max_row_id) {
    throw Error(ErrorCode::invalid_argument, "the row-id " + std::to_string(row_id) +
                                                 " is above the limit of " +
                                                 std::to_string(max_row_id) + " (48 bits)");
  }
  std::string value(row_id_size, '\0');
  for (auto byte = value.rbegin(); byte != value.rend(); ++byte, row_id >>= 8U) {
    *byte = static_cast<char>(row_id);
  }
  return value;
}

std::uint64_t decode_row_id(std::string_view value) {
  if (value.size() != row_id_size) {
    throw Error(ErrorCode::not_a_number, "the value is not a row-id: it has " +
                                             std::to_string(value.size()) + " bytes, not 6");
  }
  std::uint64_t row_id = 0;
  for (const char byte : value) row_id = row_id << 8U | static_cast<unsigned char>(byte);
  return row_id;
}

}  // namespace shmtree
