#include "engine/format/geometry.hpp"

#include <shmtree/error.hpp>

#include <algorithm>
#include <bit>

#include "engine/format/node_layout.hpp"
#include "engine/format/record.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {
namespace {

constexpr unsigned min_node_bits = 9;
constexpr unsigned max_node_bits = 20;
constexpr std::uint64_t default_threads = 1280;
constexpr std::uint64_t most_threads = 65535;
constexpr std::uint64_t largest_size = std::uint64_t{1} << 46U;

std::uint64_t round_up(std::uint64_t size, std::uint64_t unit) {
  return (size + unit - 1) / unit * unit;
}

std::uint64_t waiter_rows_size(std::uint32_t threads) {
  const std::uint64_t listed = round_up(std::min(threads, most_listed_waiters), waiters_per_word);
  return listed / waiters_per_word * sizeof(WaiterRows);
}

/// Half a leaf at most, and no more than leaves room for any fence and any entry that cannot be
/// moved to overflow pages. Either entry may have a time of expiry.
std::uint32_t max_leaf_entry_of(const Geometry& geometry) {
  constexpr std::uint32_t extras = entry_overhead + sizeof(WallTime);
  const std::uint32_t room = geometry.node_size - slots_offset(1);
  const std::uint32_t beside_any = room - geometry.max_key - (geometry.max_entry + extras) - extras;
  return std::min(room / 2 - entry_overhead, beside_any);
}

/// Says what is out of range, or nothing.
std::string fault_in(const Identity& identity) {
  using std::to_string;
  if (identity.node_bits < min_node_bits || identity.node_bits > max_node_bits) {
    return "node bits must be from 9 to 20, not " + to_string(identity.node_bits);
  }
  if (identity.max_threads == 0 || identity.max_threads > most_threads) {
    return "the most threads must be from 1 to 65535, not " + to_string(identity.max_threads);
  }
  const Geometry geometry(identity);
  const std::uint64_t least = geometry.size_with(geometry.first_pages() + 1);
  if (identity.max_size < least || identity.max_size > largest_size) {
    return "the maximum size must be from " + to_string(least) + " bytes to 64 TiB with nodes of " +
           to_string(geometry.node_size) + " bytes, not " + to_string(identity.max_size);
  }
  return {};
}

}  // namespace

Geometry::Geometry(const Identity& identity)
    : node_bits(identity.node_bits),
      node_size(1U << node_bits),
      max_entry((node_size - prefix_offset) / 3 - entry_overhead),
      max_key(std::min<std::uint32_t>(longest_key, max_entry - sizeof(LargeValue))),
      max_leaf_entry(max_leaf_entry_of(*this)),
      max_threads(identity.max_threads),
      has_format_3(identity.format_version >= 3),
      waiter_rows_offset(Superblock::size + max_threads * sizeof(ThreadRecord)),
      pages_offset(round_up(waiter_rows_offset + (has_format_3 ? waiter_rows_size(max_threads) : 0),
                            shm::mapping_alignment)),
      reserve_pages(std::clamp<std::uint64_t>((256U << 10U) >> node_bits, 3, 128)),
      max_size(identity.max_size),
      max_pages(pages_within(max_size)) {}

std::uint64_t Geometry::overflow_pages_for(std::uint64_t value_size) const {
  const std::uint64_t payload = node_size - overflow_offset;
  return round_up(value_size, payload) / payload;
}

std::uint64_t Geometry::log_buffer_size() const {
  return std::clamp<std::uint64_t>(std::bit_floor(max_size / 32), 128U << 10U, 1U << 20U);
}

std::uint32_t default_threads_for(std::uint64_t max_size) {
  // In a small index the records take about a quarter of the room.
  return std::clamp<std::uint64_t>(max_size / 4 / sizeof(ThreadRecord), 32, default_threads);
}

bool is_sound(const Identity& identity) {
  return identity.magic == Identity::expected_magic && fault_in(identity).empty();
}

Identity identity_for(const Options& options, std::uint32_t format) {
  Identity identity{};
  identity.magic = Identity::expected_magic;
  identity.format_version = format;
  identity.node_bits = options.node_bits;
  identity.max_size = options.max_size;
  identity.max_threads =
      options.max_threads != 0 ? options.max_threads : default_threads_for(options.max_size);
  if (const std::string fault = fault_in(identity); !fault.empty()) {
    throw Error(ErrorCode::invalid_argument, fault);
  }
  return identity;
}

void check_identity(const Identity& identity, const std::string& name) {
  const std::string quoted = "'" + name + "'";
  if (identity.magic != Identity::expected_magic) {
    throw Error(ErrorCode::not_an_index,
                quoted + " is not a shmtree index; check the name, or choose another");
  }
  if (identity.format_version > Identity::current_format) {
    throw Error(ErrorCode::unsupported_format,
                quoted + " has the newer format " + std::to_string(identity.format_version) +
                    ", and this shmtree reads up to format " +
                    std::to_string(Identity::current_format) + "; upgrade shmtree");
  }
  if ((identity.required_features & ~Identity::known_features) != 0) {
    throw Error(ErrorCode::unsupported_format,
                quoted + " needs a feature of a newer format; upgrade shmtree");
  }
  const std::string fault = identity.format_version == 0 ? "it has no format" : fault_in(identity);
  if (!fault.empty()) {
    throw Error(ErrorCode::corrupt,
                quoted + " has a damaged header (" + fault + "); restore it from a snapshot");
  }
}

}  // namespace shmtree::detail
