// What one handle has of an index, whatever its node store: the segment, its superblock, thread
// records and page zero, and the signs of life.
#pragma once

#include <shmtree/options.hpp>

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/attachment/sweep_schedule.hpp"
#include "engine/format/geometry.hpp"
#include "engine/format/record.hpp"
#include "engine/format/superblock.hpp"
#include "engine/node/view.hpp"
#include "libshm/life_signs.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {

class Log;

class Attachment {
 public:
  /// Throws unless the segment is an index that this library can use.
  Attachment(shm::Segment opened, const Options& chosen);

  [[nodiscard]] std::byte* start() const { return control_.data(); }
  [[nodiscard]] Superblock& superblock() const { return *reinterpret_cast<Superblock*>(start()); }
  [[nodiscard]] AllocatorPage& allocator() const {
    return *reinterpret_cast<AllocatorPage*>(start() + geometry.pages_offset);
  }
  /// Records are numbered from 1, and so are their signs of life.
  [[nodiscard]] ThreadRecord& record(Owner owner) const {
    return reinterpret_cast<ThreadRecord*>(start() + Superblock::size)[sign_of(owner) - 1];
  }
  static std::uint32_t sign_of(Owner owner) { return static_cast<std::uint32_t>(owner); }
  [[nodiscard]] std::uint32_t sign_of_view(std::uint32_t slot) const {
    return geometry.max_threads + 1 + slot;
  }
  [[nodiscard]] bool is_alive(Owner owner) const { return signs.is_raised(sign_of(owner)); }

  /// Whether another thread is at work in a dead one's place. Its pages are about to come free.
  [[nodiscard]] bool is_being_recovered(Owner owner) const {
    const ThreadRecord& dead = record(owner);
    return dead.state.get() == RecordState::adopted && dead.has_pending_work() && is_alive(owner);
  }
  /// Whether it holds or wants a latch, or has work to do.
  [[nodiscard]] bool is_in_a_call(Owner owner) const;

  /// Calls visit(Owner, ThreadRecord&) for each record that has ever been used.
  template <class Visit>
  void for_each_record(Visit visit) const {
    const std::uint32_t highest =
        std::min(superblock().highest_record.load(), geometry.max_threads);
    for (std::uint32_t i = 1; i <= highest; ++i) {
      visit(static_cast<Owner>(i), record(static_cast<Owner>(i)));
    }
  }

  /// Whether a page above zero is known to exist, without a look at page zero, which writers
  /// change.
  [[nodiscard]] bool is_known(Page page) const {
    return number(page) - 1 < last_known_page_.load(std::memory_order_acquire);
  }
  [[nodiscard]] bool exists(Page page) const {
    if (!is_known(page)) raise_to(last_known_page_, allocator().committed.load() - 1);
    return is_known(page);
  }
  /// Throws rather than let a search of a damaged tree leave the segment or go round for ever.
  void check_hop(Page from, Page to, std::uint64_t hops = 0) const;

  /// Or a later one. The format is read twice, since an upgrade may begin between the reads, or
  /// fail and go back.
  [[nodiscard]] bool has_format_2() const {
    const auto format = [this] {
      return load_once<std::uint32_t>(&superblock().identity.format_version);
    };
    if (format() < 2) return false;
    std::atomic_thread_fence(std::memory_order_acquire);
    return superblock().upgrading.get() == 0 && format() >= 2;
  }

  [[nodiscard]] bool has(Feature feature) const {
    return (superblock().features.load() & static_cast<std::uint32_t>(feature)) != 0;
  }

  /// Not in format 1.
  void enable(Feature feature) const {
    superblock().features.fetch_or(static_cast<std::uint32_t>(feature));
  }
  void disable(Feature feature) const {
    superblock().features.fetch_and(~static_cast<std::uint32_t>(feature));
  }

  /// Whether any entry of a leaf may have a time of expiry. Older formats do not count them.
  [[nodiscard]] bool may_expire(const NodeView& leaf) const {
    return geometry.has_format_3 ? leaf.timed() != 0 : has(Feature::expiry);
  }

  /// How many pages the log has taken. They have no header.
  [[nodiscard]] std::uint64_t log_page_count() const {
    return superblock().log_pages.get() != Page::none ? geometry.log_page_count() : 0;
  }
  [[nodiscard]] bool is_log_page(Page page) const {
    const Page first = superblock().log_pages.get();
    return first != Page::none && number(page) - number(first) < geometry.log_page_count();
  }

  /// "index 'NAME'", for messages.
  [[nodiscard]] std::string title() const { return "index '" + name + "'"; }
  [[noreturn]] void throw_corrupt(Page page, std::string_view fault) const;
  [[noreturn]] void refuse_write() const;

  shm::Segment segment;
  std::string name = segment.name();  ///< For a stand-in, that of the file which it stands in for.
  const Options options;
  Geometry geometry;  ///< It never changes once a second thread can use the handle.
  const bool descends_by_latches;
  /// What the timeout allows a call. Even one of zero allows a moment, for a holder that is
  /// running.
  const Clock::duration longest_wait;
  shm::LifeSigns signs;
  SweepSchedule sweeps;
  std::atomic<std::uint32_t> visits_in_vain = 0;  ///< See engine/expiry/hands.hpp.
  Log* log = nullptr;  ///< The handle's use of the index's log, whether or not it has one yet.
  /// A read-only handle has nowhere else to note that a sync has failed.
  std::atomic<bool> sync_failed_here = false;

 private:
  shm::Mapping control_;
  mutable std::atomic<std::uint64_t> last_known_page_ = 0;
};

/// None if there is no such name.
std::optional<shm::Segment> try_open(std::string_view name, shm::Access access);

/// Reads the start of a segment. One that is too short gives an identity without the magic number.
Identity read_identity(const shm::Segment& segment);

/// False too if the segment is no index of a format that has features.
bool has_feature(const shm::Segment& segment, Feature feature);

/// An empty index that has not been given its name yet.
shm::Segment draft_index(std::string_view name, const Options& options, std::uint32_t format);

}  // namespace shmtree::detail
