// The public handle's writes. Each is a Request.
#include <shmtree/shmtree.hpp>

#include "engine/attachment/retries.hpp"
#include "engine/handle/checked_calls.hpp"

namespace shmtree {

using namespace detail;
using std::chrono::milliseconds;

bool Index::put(std::string_view key, std::string_view value) {
  if (engine_->kind == Engine::Kind::transaction) return put(key, value, forever);
  check_sizes(*engine_, key, value);
  return engine_->put(key, value);
}

bool Index::put(std::string_view key, std::string_view value, Ttl ttl) {
  return !apply(*engine_, {key, value, lifetime_of(ttl)}).was_present;
}

void Index::put_with_ttl(std::string_view key, std::string_view value, milliseconds ttl) {
  apply(*engine_, {.key = key, .value = value, .lifetime = lifetime_of(ttl), .answers = false});
}

void Transaction::put(std::string_view key, std::string_view value) {
  put_without_answer(Engine::of(*this), key, value);
}

void Transaction::put(std::string_view key, std::string_view value, Ttl ttl) {
  apply(Engine::of(*this),
        {.key = key, .value = value, .lifetime = lifetime_of(ttl), .answers = false});
}

void Index::put_many(std::span<const EntryView> entries) { put_many(entries, forever); }

void Index::put_many(std::span<const EntryView> entries, Ttl ttl) {
  detail::put_many(*engine_, entries, {.lifetime = lifetime_of(ttl), .answers = false});
}

std::uint64_t Index::put_many_and_count(std::span<const EntryView> entries) {
  return put_many_and_count(entries, forever);
}

std::uint64_t Index::put_many_and_count(std::span<const EntryView> entries, Ttl ttl) {
  return detail::put_many(*engine_, entries, {.lifetime = lifetime_of(ttl)});
}

bool Index::put_if_absent(std::string_view key, std::string_view value) {
  return put_if_absent(key, value, forever);
}

bool Index::put_if_absent(std::string_view key, std::string_view value, Ttl ttl) {
  return apply(*engine_, {key, value, lifetime_of(ttl), Verb::put, Condition::if_absent}).applied;
}

bool Index::put_if_absent_with_ttl(std::string_view key, std::string_view value, milliseconds ttl) {
  return put_if_absent(key, value, ttl);
}

bool Index::replace(std::string_view key, std::string_view value) {
  return replace(key, value, forever);
}

bool Index::replace(std::string_view key, std::string_view value, Ttl ttl) {
  return apply(*engine_, {key, value, lifetime_of(ttl), Verb::put, Condition::if_present}).applied;
}

bool Index::compare_and_swap(std::string_view key, std::string_view expected,
                             std::string_view desired) {
  return compare_and_swap(key, expected, desired, forever);
}

bool Index::compare_and_swap(std::string_view key, std::string_view expected,
                             std::string_view desired, Ttl ttl) {
  const Request swap{.key = key,
                     .value = desired,
                     .lifetime = lifetime_of(ttl),
                     .condition = Condition::if_equal,
                     .expected = expected};
  return apply(*engine_, swap).applied;
}

std::optional<std::string> Index::exchange(std::string_view key, std::string_view value) {
  return exchange(key, value, forever);
}

std::optional<std::string> Index::exchange(std::string_view key, std::string_view value, Ttl ttl) {
  std::string previous;
  const Request put{
      .key = key, .value = value, .lifetime = lifetime_of(ttl), .previous = &previous};
  return apply(*engine_, put).was_present ? std::optional(std::move(previous)) : std::nullopt;
}

std::int64_t Index::add(std::string_view key, std::int64_t delta) {
  return add_with_ttl(key, delta, forever);
}

std::int64_t Index::add_with_ttl(std::string_view key, std::int64_t delta, milliseconds ttl) {
  const Lifetime if_new{lifetime_of(ttl).expiry, true};
  return apply(*engine_, {.key = key, .lifetime = if_new, .verb = Verb::add, .delta = delta}).sum;
}

bool Index::expire(std::string_view key, milliseconds ttl) {
  if (ttl.count() <= 0) return erase(key);
  check_sizes(*engine_, key);
  Deadline deadline(engine_->index);
  if (engine_->index.options.read_only && !engine_->contains(deadline, key)) return false;
  std::string value;
  for (Retries retries(engine_->index, deadline, Retries::of_long_work);;) {
    Request request{.key = key, .lifetime = lifetime_of(ttl), .verb = Verb::retime};
    const Outcome outcome = engine_->apply(deadline, request);
    if (outcome.applied) return true;
    // A log needs the whole value, and one that the time pushes out of its leaf needs pages.
    if (!outcome.was_present || !engine_->read_value(deadline, key, value)) return false;
    request.verb = Verb::put;
    request.condition = Condition::if_equal;
    request.value = request.expected = value;
    if (engine_->apply(deadline, request).applied) return true;
    if (!retries.has_time_for_another()) {
      throw_timeout(engine_->index, "the writers of a key of " + engine_->index.title() +
                                        " to leave it alone; allow more time");
    }
  }
}

bool Index::erase(std::string_view key) {
  check_sizes(*engine_, key);
  return engine_->erase(key);
}

bool Index::erase_if_equal(std::string_view key, std::string_view expected) {
  const Request erase{
      .key = key, .verb = Verb::erase, .condition = Condition::if_equal, .expected = expected};
  return apply(*engine_, erase).applied;
}

std::uint64_t Index::erase_range(const Range& range) {
  Deadline deadline(engine_->index);
  return engine_->erase_range(deadline, Window(range, Direction::ascending));
}

std::optional<Entry> Index::pop_first(std::string_view prefix) {
  return engine_->pop_first(prefix);
}

std::optional<Entry> Index::pop_last(std::string_view prefix) {
  Deadline deadline(engine_->index);
  return engine_->pop(deadline, Window({.prefix = prefix}, Direction::descending));
}

}  // namespace shmtree
