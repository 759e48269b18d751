#include "tests/schedule/plan.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <string>

#include "engine/format/geometry.hpp"

namespace shmtree::testing {
namespace {

using enum Verb;

// A plan draws its calls from one of these, since a race needs several of the right kinds at once.
const std::vector<std::vector<Verb>> mixes = {
    {put, put, put, put_many, get_into, scan, reverse_scan},
    {erase, erase, erase, erase_range, get, scan, reverse_scan},
    {put, put, erase, erase, erase_range, put_many, get, get_many},
    {pop_first, pop_last, put, put, put_if_absent, erase, get, floor, ceiling},
    {pop_first, pop_last, put, put},
    {put, erase, floor, ceiling},
    {put_if_absent, replace, compare_and_swap, exchange, add, add, erase_if_equal, get, get_many},
    {put, put, erase, erase, erase_range, put_many, snapshot},
    {get, get_into, add, put, put_many, erase, erase_range, scan},
    {put, put, put, get_into, get_into, erase},
};
const std::vector<Verb> mix_for_eviction = {put, put, put,      put_if_absent, replace,
                                            add, get, get_into, erase};
const std::vector<Verb> mix_for_waiting = {put, put, put, put_many, erase, erase_range, pop_first};

Theme any_theme(std::mt19937_64& random) {
  constexpr std::array themes = {Theme::expiry, Theme::expiry, Theme::eviction, Theme::waiting};
  const std::size_t choice = random() % 12;
  return choice < themes.size() ? themes.at(choice) : Theme::none;
}

class Planner {
 public:
  Planner(const Situation& situation, std::mt19937_64& random)
      : situation_(situation),
        key_set_(*situation.key_set),
        random_(random),
        geometry_(detail::identity_for({.node_bits = key_set_.node_bits})),
        theme_(any_theme(random)),
        mix_(theme_ == Theme::eviction  ? mix_for_eviction
             : theme_ == Theme::waiting ? mix_for_waiting
                                        : mixes[below(mixes.size())]),
        reach_(1 << below(5)),
        large_values_(below(4) == 0),
        looks_back_(below(3) == 0 && theme_ != Theme::eviction),
        transactions_(below(2) == 0 && theme_ != Theme::eviction),
        views_(below(3) == 0 && theme_ != Theme::eviction) {}

  Plan make() {
    std::vector<ThreadPlan> threads(2 + below(3));
    const bool deaths = below(4) == 0;
    for (ThreadPlan& thread : threads) {
      thread.handle = below(2) == 0 ? Handle::optimistic : Handle::latched;
      thread.may_die = deaths && below(2) == 0;
    }
    // Each of the two troubles is likelier beside deaths, or they would seldom come together.
    const int trouble_odds = deaths ? 3 : 8;
    if (below(trouble_odds) == 0) threads[below(threads.size())].handle = Handle::no_wait;
    if (below(8) == 0) threads.back() = {Handle::read_only, false, {}};
    for (ThreadPlan& thread : threads) add_operations(thread);
    Operation& first = threads.front().operations.front();
    (first.verb == transaction ? first.calls.front() : first) = situation_.trigger;
    if (views_) {
      for (ThreadPlan& thread : threads) add_views(thread);
    }
    Plan plan{threads, std::nullopt};
    plan.theme = theme_;
    plan.key_at_hands = key_at(number());
    if (below(3) == 0) plan.recent_key = key_at(number());
    if (theme_ == Theme::expiry) add_expiry(plan);
    if (theme_ == Theme::waiting) add_waits(plan);
    const bool seeks_room = theme_ == Theme::expiry || theme_ == Theme::eviction;
    if (below(seeks_room ? 2 : trouble_odds) == 0) {
      plan.spare_pages = below(4);
      plan.reserve_gone = (below(4) != 0) != seeks_room;
    }
    return plan;
  }

 private:
  int below(std::size_t bound) { return static_cast<int>(random_() % bound); }

  Verb any_read() {
    return theme_ == Theme::eviction ? get : static_cast<Verb>(below(static_cast<int>(snapshot)));
  }
  Verb verb_for(Handle handle) {
    return handle == Handle::read_only ? any_read() : mix_[below(mix_.size())];
  }

  void add_operations(ThreadPlan& thread) {
    for (int left = 1 + below(transactions_ ? 3 : 4); left > 0; --left) {
      const bool together = transactions_ && below(3) != 0;
      thread.operations.push_back(together ? any_transaction(thread.handle)
                                           : operation(verb_for(thread.handle)));
      if (looks_back_ && may_write(thread.operations.back())) {
        thread.operations.push_back(operation(scan));
      }
    }
  }

  void add_views(ThreadPlan& thread) {
    if (thread.handle == Handle::read_only) return;
    for (int left = below(5) / 2; left > 0; --left) {
      const int place = below(thread.operations.size());
      thread.operations.insert(thread.operations.begin() + place, any_view());
    }
    thread.keeps_views = below(3) == 0;
  }

  void insert_anywhere(Plan& plan, const Operation& operation) {
    ThreadPlan& thread = plan.threads[below(plan.threads.size())];
    if (thread.handle == Handle::read_only && operation.verb == wait_pop_first) return;
    thread.operations.insert(thread.operations.begin() + below(thread.operations.size() + 1),
                             operation);
  }

  /// A run of the keys that are there have expired, or will at the tick.
  void add_expiry(Plan& plan) {
    plan.preparations = {{.verb = tick, .time = FakeClock::start}};
    auto at = situation_.entries.lower_bound(key_at(number() - below(6)));
    for (int left = 1 + below(12); left > 0 && at != situation_.entries.end(); --left, ++at) {
      plan.preparations.push_back({put, at->first, at->second});
      plan.preparations.back().time = below(2) == 0 ? FakeClock::start : time_of_tick;
    }
    insert_anywhere(plan, {.verb = tick, .time = time_of_tick});
  }

  void add_waits(Plan& plan) {
    for (int left = 1 + below(3) / 2; left > 0; --left) {
      const std::string& key = key_at(number());
      const auto present = situation_.entries.find(key);
      const bool is_there = present != situation_.entries.end();
      insert_anywhere(plan, is_there ? Operation{wait_while, key, "", present->second}
                                     : Operation{wait_pop_first, key});
    }
  }

  Operation any_transaction(Handle handle) {
    const bool only_reads = below(6) == 0;
    std::vector<Operation> calls;
    for (int left = 1 + below(4); left > 0; --left) {
      const Verb verb = only_reads ? any_read() : verb_for(handle);
      calls.push_back(
          verb == put_many && below(2) == 0 ? flood() : operation(verb == snapshot ? scan : verb));
    }
    return transaction_of(std::move(calls));
  }

  /// Neighbouring entries that would fill two or three leaves.
  Operation flood() {
    Operation result{put_many};
    const int count = 8 + below(8);
    const int first = number() - count / 2;
    for (int i = 0; i < count; ++i) {
      const std::string& key = key_at(first + i);
      std::string filling = new_number();
      filling.resize(key_set_.node_size() / 5 - key.size(), 'x');
      result.entries.push_back({key, std::move(filling)});
    }
    return result;
  }

  /// Its last read takes in most of what the threads change.
  Operation any_view() {
    Operation result{view};
    for (int left = below(3); left > 0; --left) result.calls.push_back(operation(any_read()));
    const int middle = number();
    result.calls.push_back(
        {below(2) == 0 ? scan : reverse_scan, key_at(middle - 12), "", key_at(middle + 12)});
    return result;
  }

  [[nodiscard]] const std::string& key_at(int number) const { return key_set_.nearest(number); }

  /// In a sparse tree the neighbours are far away, so half the keys are chosen among those present.
  int number() {
    const int distance = below(2 * reach_ + 1) - reach_;
    if (below(2) == 0 || situation_.entries.empty()) {
      return key_set_.number_of(situation_.trigger.key) + distance;
    }
    auto at = situation_.entries.lower_bound(situation_.trigger.key);
    for (int i = 0; i < distance && at != situation_.entries.end(); ++i) ++at;
    for (int i = 0; i > distance && at != situation_.entries.begin(); --i) --at;
    if (at == situation_.entries.end()) --at;
    return key_set_.number_of(at->first);
  }

  std::string new_number() { return std::to_string(20000000 + 1000 * ++values_); }

  /// No two are the same. The short ones are numbers, and may be overwritten in place.
  std::string value(const std::string& key) {
    std::string number = new_number();
    if (large_values_ && below(2) == 0) {
      const std::size_t node = key_set_.node_size();
      const std::array<std::size_t, 4> sizes = {
          node * 4 / 5,                                      // One page.
          node * 7 / 5,                                      // Two.
          node - detail::overflow_offset + 1 + below(8),     // One, and a tail in the leaf.
          geometry_.max_leaf_entry - key.size() - below(4),  // The most that a leaf takes.
      };
      number.resize(sizes.at(below(sizes.size())), static_cast<char>('a' + values_ % 26));
      return number;
    }
    return below(4) == 0 ? number + "0000" : number;
  }

  Operation operation(Verb verb) {
    const int first = number();
    Operation result{verb, key_at(first)};
    const bool can_expire = (verb >= put && verb <= compare_and_swap) || verb == add;
    if (theme_ == Theme::expiry && can_expire && below(2) == 0)
      result.time = verb != add && below(4) == 0 ? Operation::kept : time_of_tick + below(2);
    switch (verb) {
      case scan:
      case reverse_scan: return {verb, key_at(first - below(8)), "", key_at(first + below(8))};
      case erase_range: return {verb, result.key, "", key_at(first + 1 + below(6))};
      case pop_first:
      case pop_last: return {verb, result.key.substr(0, below(8) == 0 ? 0 : 1)};
      case add: result.value = std::to_string(1 + below(9)); return result;
      case get_many:
      case put_many:
        for (int i = 3 + below(3); i > 0; --i)
          result.entries.push_back({key_at(first + 2 - i), value(key_at(first + 2 - i))});
        if (verb == get_many) std::ranges::shuffle(result.entries, random_);
        return result;
      default: break;
    }
    if (verb >= put && verb < erase) result.value = value(result.key);
    const auto present = situation_.entries.find(result.key);
    if (present != situation_.entries.end() &&
        (verb == compare_and_swap || verb == erase_if_equal)) {
      result.other = present->second;
    }
    return result;
  }

  const Situation& situation_;
  const KeySet& key_set_;
  std::mt19937_64& random_;
  detail::Geometry geometry_;
  Theme theme_;
  std::span<const Verb> mix_;
  int reach_;
  bool large_values_;
  /// Whether a scan follows each write. That pins it down in time among its neighbours' writes.
  bool looks_back_;
  bool transactions_;
  bool views_;
  int values_ = 0;
};

}  // namespace

bool Plan::wakes_for_certain() const {
  std::ptrdiff_t waits = 0;
  for (const ThreadPlan& thread : threads) {
    if (thread.may_die || thread.handle > Handle::latched) return false;
    waits += std::ranges::count(thread.operations, wait_pop_first, &Operation::verb) +
             std::ranges::count(thread.operations, wait_while, &Operation::verb);
  }
  return waits == 1;
}

Plan make_plan(const Situation& situation, std::mt19937_64& random) {
  return Planner(situation, random).make();
}

}  // namespace shmtree::testing
