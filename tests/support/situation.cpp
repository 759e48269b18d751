#include "tests/support/situation.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <random>
#include <span>
#include <string>

namespace shmtree::testing {
namespace {

struct Change {
  std::string_view name;
  bool (*happened)(const Counters& rise, const Effect& effect);
  bool needs_small_nodes = false;
};

constexpr bool in_small_nodes = true;

// clang-format off
constexpr std::array<Change, 14> changes = {{
    {"clean-up", [](auto& rise, auto&) {
       return rise.puts == 1 && rise.cleanups == 1 && rise.splits == 0; }},
    {"split", [](auto& rise, auto& effect) {
       return rise.puts == 1 && rise.splits == 1 && effect.growth == 0; }},
    {"cascading split", [](auto& rise, auto& effect) {
       return rise.splits >= 2 && effect.growth == 0; }},
    {"root split", [](auto& rise, auto& effect) {
       return rise.splits == 2 && effect.growth == 1; }},
    {"cascading root split", [](auto& rise, auto& effect) {
       return rise.splits >= 3 && effect.growth == 1; }, in_small_nodes},
    {"consolidation of an empty leaf", [](auto& rise, auto& effect) {
       return rise.consolidations == 1 && effect.emptied_leaf; }},
    {"consolidation of a sparse leaf", [](auto& rise, auto& effect) {
       return rise.consolidations == 1 && !effect.emptied_leaf; }},
    {"consolidation of sparse branches", [](auto& rise, auto&) {
       return rise.consolidations >= 2 && rise.consolidations_across_parents == 0; }},
    {"consolidation of an empty branch", [](auto& rise, auto&) {
       return rise.consolidations_across_parents > rise.fence_corrections; }},
    {"consolidation across parents", [](auto& rise, auto&) {
       return rise.consolidations_across_parents == 1 && rise.fence_corrections == 1; }},
    {"fence correction on two levels", [](auto& rise, auto&) {
       return rise.fence_corrections >= 2; }, in_small_nodes},
    {"fence correction that splits", [](auto& rise, auto&) {
       return rise.fence_corrections >= 1 && rise.splits >= 1; }, in_small_nodes},
    {"root collapse", [](auto& rise, auto&) { return rise.root_collapses == 1; }},
    {"root collapse by two levels", [](auto& rise, auto&) {
       return rise.root_collapses >= 2; }, in_small_nodes},
}};
// clang-format on

Counters rise_between(const Counters& before, const Counters& after) {
  Counters rise;
  for (const auto counter : {&Counters::puts, &Counters::cleanups, &Counters::splits,
                             &Counters::consolidations, &Counters::consolidations_across_parents,
                             &Counters::fence_corrections, &Counters::root_collapses}) {
    rise.*counter = after.*counter - before.*counter;
  }
  return rise;
}

class Walk {
 public:
  Walk(std::uint64_t seed, int per_change, const KeySet& key_set)
      : key_set_(key_set), small_(key_set.node_bits), random_(seed) {
    for (std::size_t i = 0; i < changes.size(); ++i) {
      wanted_[i] = has_small_nodes() || !changes[i].needs_small_nodes ? per_change : 0;
    }
  }

  std::vector<Situation> run() {
    constexpr int most_rounds = 20000;
    std::vector<int> numbers(key_set_.keys.size());
    std::iota(numbers.begin(), numbers.end(), 0);
    for (int round = 0; std::ranges::max(wanted_) > 0; ++round) {
      if (round == most_rounds) {
        const auto missing = std::ranges::max_element(wanted_) - wanted_.begin();
        fail("the walk met no " + std::string(changes.at(missing).name));
      }
      const std::span used(numbers.data(), numbers.size() / (1 + random_() % 3));
      for (const Verb verb : {Verb::put, Verb::erase}) {
        std::ranges::shuffle(used, random_);
        if (random_() % 4 == 0) std::ranges::sort(used);
        for (const int number : used) step(verb, number);
      }
      std::ranges::sort(numbers);
    }
    return std::move(found_);
  }

 private:
  [[nodiscard]] bool has_small_nodes() const { return &key_set_ == &keys_for_small_nodes(); }

  void step(Verb verb, int number) {
    const Operation operation{verb, key_set_.keys[number], std::to_string(10000000 + number)};
    const Image before = small_.image();
    const Effect effect = effect_of(small_.index(), operation);
    const bool will_do = has_small_nodes() || effect.leaf_had_hint;
    for (std::size_t i = 0; will_do && i < changes.size(); ++i) {
      if (wanted_[i] == 0 || !changes[i].happened(effect.counters, effect)) continue;
      --wanted_[i];
      found_.push_back({changes[i].name, &key_set_, before, model_.entries(), operation});
      break;
    }
    model_.perform(operation);
  }

  const KeySet& key_set_;
  SmallIndex small_;
  Model model_{{}};
  std::mt19937_64 random_;
  std::array<int, changes.size()> wanted_{};
  std::vector<Situation> found_;
};

}  // namespace

std::vector<Situation> find_situations(std::uint64_t seed, int per_change, const KeySet& key_set) {
  return Walk(seed, per_change, key_set).run();
}

Effect effect_of(Index& index, const Operation& operation) {
  const Counters before = activity(index).counters;
  const std::vector<PageInfo> path = inspect_path(index, operation.key);
  perform(index, operation);
  const bool had_one_key = std::ranges::count(path.back().slots, false, &SlotInfo::deleted) == 1;
  return {rise_between(before, activity(index).counters),
          static_cast<int>(inspect_page(index, root_page).level - path.front().level),
          had_one_key && operation.verb == Verb::erase,
          path.back().slots.size() > detail::smallest_block};
}

bool is_change(std::string_view change, const Effect& effect) {
  return std::ranges::find(changes, change, &Change::name)->happened(effect.counters, effect);
}

}  // namespace shmtree::testing
