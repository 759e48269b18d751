#include "engine/attachment/attachment.hpp"

#include <shmtree/error.hpp>

#include <algorithm>
#include <span>
#include <utility>

#include "engine/node/node.hpp"
#include "libshm/failure.hpp"

namespace shmtree::detail {
namespace {

Geometry checked_geometry(const shm::Segment& segment) {
  const Identity identity = read_identity(segment);
  check_identity(identity, segment.name());
  const Geometry geometry(identity);

  // Touching a mapping beyond the end of what it maps would be a bus error.
  std::uint64_t pages = geometry.first_pages();
  if (segment.size() >= geometry.size_with(pages)) {
    segment.read(geometry.pages_offset + offsetof(AllocatorPage, committed),
                 std::as_writable_bytes(std::span(&pages, 1)));
  }
  if (pages < geometry.first_pages() || pages > geometry.max_pages ||
      segment.size() < geometry.size_with(pages)) {
    throw Error(ErrorCode::corrupt,
                "index '" + segment.name() + "' has been cut short; restore it from a snapshot");
  }
  return geometry;
}

Clock::duration longest_wait_for(const Options& options) {
  constexpr std::chrono::milliseconds moment{1};
  constexpr std::chrono::milliseconds for_ever = std::chrono::years(100);
  return std::clamp(options.timeout.value_or(for_ever), moment, for_ever);
}

}  // namespace

Attachment::Attachment(shm::Segment opened, const Options& chosen)
    : segment(std::move(opened)),
      options(chosen),
      geometry(checked_geometry(segment)),
      descends_by_latches(options.descent == Descent::latched && !options.read_only),
      longest_wait(longest_wait_for(options)),
      signs(segment, sign_of_view(max_views)),
      control_(segment.map(0, geometry.pages_offset + sizeof(AllocatorPage))) {}

bool Attachment::is_in_a_call(Owner owner) const {
  const ThreadRecord& thread = record(owner);
  return !thread.idle() || thread.read_lock.load() != 0 || thread.access_intent.load() != 0 ||
         allocator().header.control.lock.owner() == owner ||
         superblock().epochs.snapshot_latch.owner() == owner;
}

void Attachment::check_hop(Page from, Page to, std::uint64_t hops) const {
  constexpr std::uint64_t spare_hops = 1'000'000;  // For a search that is chasing splits.
  if (!exists(to)) throw_corrupt(from, "it points outside the index");
  if (hops > last_known_page_.load() + spare_hops)
    throw_corrupt(from, "its pointers lead in a circle");
}

void Attachment::throw_corrupt(Page page, std::string_view fault) const {
  throw Error(ErrorCode::corrupt, title() + " is damaged at page " + std::to_string(number(page)) +
                                      ": " + std::string(fault) + "; run 'shmtree check'");
}

void Attachment::refuse_write() const {
  throw Error(ErrorCode::read_only,
              title() + " was opened read-only; open it for writing to do this");
}

std::optional<shm::Segment> try_open(std::string_view name, shm::Access access) {
  try {
    return shm::Segment::open(name, access);
  } catch (const shm::Failure& failure) {
    if (failure.cause() != shm::Cause::not_found) throw;
    return std::nullopt;
  }
}

Identity read_identity(const shm::Segment& segment) {
  Identity identity{};
  if (segment.size() >= sizeof identity) {
    segment.read(0, std::as_writable_bytes(std::span(&identity, 1)));
  }
  return identity;
}

bool has_feature(const shm::Segment& segment, Feature feature) {
  const Identity identity = read_identity(segment);
  if (!is_sound(identity) || identity.format_version < 2 ||
      identity.format_version > Identity::current_format || segment.size() < Superblock::size) {
    return false;
  }
  std::uint32_t features = 0;
  segment.read(offsetof(Superblock, features), std::as_writable_bytes(std::span(&features, 1)));
  return (features & static_cast<std::uint32_t>(feature)) != 0;
}

shm::Segment draft_index(std::string_view name, const Options& options, std::uint32_t format) {
  if ((options.mode & ~0777U) != 0) {
    throw Error(ErrorCode::invalid_argument, "the mode must be octal permission bits, up to 0777");
  }
  const Identity identity = identity_for(options, format);
  const Geometry geometry(identity);
  const std::uint64_t size = geometry.size_with(geometry.first_pages());

  shm::Segment segment = shm::Segment::draft(name, options.mode, identity.max_size);
  segment.commit(0, size);
  const shm::Mapping mapping = segment.map(0, size);
  const auto address = [&](Page page) {
    return reinterpret_cast<char*>(mapping.data()) + geometry.offset_of(page);
  };
  store(mapping.data(), identity);

  auto& allocator = *reinterpret_cast<AllocatorPage*>(address(Page::allocator));
  allocator.frontier.set(number(Page::first_leaf) + 1);
  allocator.committed = geometry.first_pages();

  Node::format(address(Page::first_leaf), geometry.node_size, Level::leaf, Page::none, {}, {});
  Node::format(address(Page::root), geometry.node_size, Level::lowest_branch, Page::none, {}, {})
      .append_infinity(ChildValue(Page::first_leaf).stored());
  return segment;
}

}  // namespace shmtree::detail
