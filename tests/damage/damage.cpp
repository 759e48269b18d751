#include "tests/damage/damage.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "libshm/point.hpp"
#include "tests/support/situation.hpp"

namespace shmtree::testing {
namespace {

using namespace detail;

/// The trigger, and writes to other leaves: a large value, and too many entries for one leaf.
Operation commit_around(const Operation& trigger) {
  Operation puts{.verb = Verb::put_many, .entries = {{family_key(1), std::string(600, 'v')}}};
  for (int i = 100; i < 118; i += 3) puts.entries.push_back({family_key(i), "value"});
  return transaction_of({trigger, puts});
}

/// The segment as it is at each named point of each kind of structure change: made by a plain call,
/// and for some kinds by a commit or under a view too.
std::vector<Image> images_of_deaths() {
  static std::vector<Image> images;
  static const SmallIndex* subject = nullptr;
  SmallIndex small;
  subject = &small;
  const Image pristine = small.image();
  const auto record = [&](const Situation& situation, const Operation& operation, bool has_view) {
    small.restore(pristine);
    small.restore_pages(situation.image);
    Index victim = small.open();
    shm::point_hook = [](const char* /*name*/) {
      if (images.empty() || !subject->matches(images.back())) images.push_back(subject->image());
    };
    {
      const std::optional<View> view = has_view ? std::optional(victim.view()) : std::nullopt;
      perform(victim, operation);
    }
    shm::point_hook = nullptr;
    images.push_back(small.image());
  };
  for (const Situation& situation : find_situations(1, 1)) {
    record(situation, situation.trigger, false);
    if (situation.change == "split" || situation.change == "consolidation of an empty leaf") {
      record(situation, transaction_of({situation.trigger}), false);
      record(situation, commit_around(situation.trigger), false);
      record(situation, commit_around(situation.trigger), true);
    }
  }
  subject = nullptr;
  return std::move(images);
}

/// Most of a segment is unused, so an edit first chooses a part that matters.
void edit(Image& image, std::span<const std::uint8_t, 5> recipe) {
  constexpr std::size_t node_size = 512;
  const std::size_t number = recipe[1] | recipe[2] << 8U;
  const std::size_t page = recipe[3] % (image.pages.size() / node_size) * node_size;
  const std::size_t victim = Superblock::size + sizeof(ThreadRecord);
  const std::array places = {
      &image.records[number % 128],
      &image.records[victim + number % offsetof(ThreadRecord, events)],
      &image.records[victim + offsetof(ThreadRecord, access_intent) + number % 48],
      &image.records[victim + offsetof(ThreadRecord, undo) + number % 8],
      &image.records[victim + offsetof(ThreadRecord, tasks) + number % (4 * sizeof(Task))],
      &image.records[victim + offsetof(ThreadRecord, undo) + number % 64],  // A short journal.
      &image.records[victim + offsetof(ThreadRecord, commit) + number % sizeof(CommitState)],
      &image.records[offsetof(Superblock, views) + number % (2 * sizeof(ViewSlot))],
      &image.pages[number % sizeof(AllocatorPage)],
      &image.pages[page + number % hints_offset],
      &image.pages[page + number % node_size],
  };
  *places[recipe[0] % places.size()] = static_cast<char>(recipe[4]);
}

bool fails(const std::function<void()>& action) {
  try {
    action();
    return false;
  } catch (const Error&) {
    return true;
  }
}

/// Each call is made whatever became of the one before.
bool look_at(const Index& index, bool inspect) {
  bool damaged = false;
  const auto attempt = [&](const std::function<void()>& action) { damaged |= fails(action); };
  std::vector<std::string_view> keys;
  for (int i = 0; i < family_key_count; i += 5) keys.push_back(family_key(i));
  // A damaged latch takes a while to find out, so the searches stop at the first error.
  attempt([&] {
    for (const std::string_view key : keys) {
      std::ignore = index.get(key);
      std::ignore = index.floor(key);
      std::ignore = index.ceiling(key);
    }
    std::vector<std::optional<std::string>> values(keys.size());
    index.get_many(keys, values);
  });
  for (const bool reverse : {false, true}) {
    attempt([&] { std::ranges::for_each(index.scan({}, {.reverse = reverse}), [](EntryView) {}); });
  }
  attempt([&] { std::ignore = index.count(); });
  if (!inspect) return damaged;
  attempt([&] { std::ignore = statistics(index); });
  attempt([&] { std::ignore = inspect_path(index, keys[3]); });
  attempt([&] { std::ignore = inspect_page(index, 2); });
  attempt([&] { damaged |= !check(index).damage.empty(); });
  return damaged;
}

}  // namespace

bool survive_damage(std::span<const std::uint8_t> recipe) {
  static const std::vector<Image> images = images_of_deaths();
  if (recipe.size() < 2) return false;
  Image image = images[(recipe[0] | recipe[1] << 8U) % images.size()];
  for (recipe = recipe.subspan(2); recipe.size() >= 5; recipe = recipe.subspan(5)) {
    edit(image, recipe.first<5>());
  }

  shm::point_hook = [](const char* /*name*/) {};  // So that no wait is a sleep.
  const ScratchName name;
  {
    constexpr std::uint64_t size = std::uint64_t{320} * 1024;
    shm::Segment segment = shm::Segment::draft(name.str(), 0600, size);
    segment.commit(0, size);
    segment.write(0, std::as_bytes(std::span(image.records)));
    segment.write(shm::mapping_alignment, std::as_bytes(std::span(image.pages)));
    segment.publish_replacing();
  }
  bool damaged = false;
  for (const Options& options :
       {Options{.read_only = true}, Options{}, Options{.descent = Descent::latched}}) {
    const bool inspect = options.descent == Descent::latched;  // The same for any handle.
    bool seen = false;
    if (fails([&] { seen = look_at(Index::open(name.str(), options), inspect); })) seen = true;
    damaged |= seen && !options.read_only;  // A reader cannot get past a dead writer anyway.
  }
  return damaged;
}

}  // namespace shmtree::testing
