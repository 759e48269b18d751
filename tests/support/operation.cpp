#include "tests/support/operation.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/handle/checked_calls.hpp"

namespace shmtree::testing {
namespace {

using detail::never;

/// Long enough for a waiter to sleep three times.
constexpr std::chrono::milliseconds limit_of_waits{500};

std::int64_t time_of(const Index& index) { return detail::Engine::of(index).time(); }

Answer answer_of(const std::optional<Entry>& entry) {
  return entry ? Answer{true, {*entry}} : Answer{};
}

Answer answer_of(const std::string& key, const std::optional<std::string>& value) {
  return value ? Answer{true, {{key, *value}}} : Answer{};
}

Answer scan(const Index& index, const Operation& operation) {
  Answer answer;
  const ScanOptions options{.reverse = operation.verb == Verb::reverse_scan};
  for (const auto [key, value] : index.scan({operation.key, operation.other}, options)) {
    answer.entries.push_back({std::string(key), std::string(value)});
  }
  return answer;
}

Answer get_into(const Index& index, const std::string& key) {
  for (std::string value(16, '\0');;) {
    const std::optional<std::size_t> size = index.get_into(key, value);
    if (!size) return {};
    const bool fitted = *size <= value.size();
    value.resize(*size);
    if (fitted) return answer_of(key, value);
  }
}

/// It answers with the time of expiry.
Answer ttl(const Index& index, const std::string& key) {
  const std::int64_t now = time_of(index);
  const auto left = index.ttl(key);
  if (!left) return {};
  return answer_of(key, std::to_string(left == forever ? never : now + left->count()));
}

Answer get_many(const Index& index, const Operation& operation) {
  std::vector<std::string_view> keys;
  for (const Entry& entry : operation.entries) keys.emplace_back(entry.key);
  std::vector<std::optional<std::string>> values(keys.size());
  index.get_many(keys, values);
  Answer answer;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (values[i]) answer.entries.push_back({std::string(keys[i]), *values[i]});
  }
  return answer;
}

/// What a snapshot would write to its file.
Answer scan_view(const Index& index) {
  Answer answer;
  for (const auto [key, value] : index.view().scan()) {
    answer.entries.push_back({std::string(key), std::string(value)});
  }
  return answer;
}

Ttl ttl_of(const Index& index, const Operation& operation) {
  if (operation.time == Operation::kept) return keep_ttl;
  return operation.time == never ? forever
                                 : std::chrono::milliseconds(operation.time - time_of(index));
}

detail::Condition condition_of(Verb verb) {
  switch (verb) {
    case Verb::put_if_absent: return detail::Condition::if_absent;
    case Verb::replace: return detail::Condition::if_present;
    case Verb::compare_and_swap: return detail::Condition::if_equal;
    default: return detail::Condition::always;
  }
}

/// For a time that has passed, which the API would refuse.
detail::Outcome apply_expired(Index& index, const Operation& operation) {
  const bool adds = operation.verb == Verb::add;
  return apply(detail::Engine::of(index), {.key = operation.key,
                                           .value = operation.value,
                                           .lifetime = {operation.time, adds},
                                           .verb = adds ? detail::Verb::add : detail::Verb::put,
                                           .condition = condition_of(operation.verb),
                                           .expected = operation.other,
                                           .delta = adds ? std::stoll(operation.value) : 0});
}

bool has_passed(Ttl ttl) { return ttl.time && ttl.time->count() <= 0; }

Answer add(Index& index, const Operation& operation) {
  try {
    const Ttl ttl = ttl_of(index, operation);
    const std::int64_t delta = std::stoll(operation.value);
    const std::int64_t sum = has_passed(ttl) ? apply_expired(index, operation).sum
                             : ttl.time == forever
                                 ? index.add(operation.key, delta)
                                 : index.add_with_ttl(operation.key, delta, ttl.time.value());
    return answer_of(operation.key, std::to_string(sum));
  } catch (const Error& error) {
    if (error.code() != ErrorCode::not_a_number) throw;
    return {};
  }
}

/// Makes one of the calls that write a value, with a Ttl or with no argument for one.
template <class... MaybeTtl>
Answer write_value(Index& index, const Operation& operation, MaybeTtl... ttl) {
  const auto& [verb, key, value, other, entries, calls, time] = operation;
  std::vector<EntryView> views;
  switch (verb) {
    case Verb::put: return {index.put(key, value, ttl...)};
    case Verb::put_if_absent: return {index.put_if_absent(key, value, ttl...)};
    case Verb::replace: return {index.replace(key, value, ttl...)};
    case Verb::compare_and_swap: return {index.compare_and_swap(key, other, value, ttl...)};
    case Verb::exchange: return answer_of(key, index.exchange(key, value, ttl...));
    default:
      for (const Entry& entry : entries) views.push_back({entry.key, entry.value});
      index.put_many(views, ttl...);
      return {};
  }
}

Answer put(Index& index, const Operation& operation) {
  if (operation.time == never) return write_value(index, operation);
  const Ttl ttl = ttl_of(index, operation);
  if (!has_passed(ttl)) return write_value(index, operation, ttl);
  expect(operation.verb <= Verb::compare_and_swap, "that call needs a time to come");
  const detail::Outcome outcome = apply_expired(index, operation);
  return {operation.verb == Verb::put ? !outcome.was_present : outcome.applied};
}

Answer transact(const Index& index, const Operation& operation) {
  Transaction transaction = index.begin_transaction();
  Answer answer = perform_calls(transaction, operation);
  transaction.commit();
  return answer;
}

Answer read_view(const Index& index, const Operation& operation) {
  View view = index.view();
  return perform_calls(view, operation);
}

std::string abridged(std::string_view text) {
  std::string result = " '";
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t run = std::min(text.find_first_not_of(text[at], at), text.size()) - at;
    result += run < 8 ? std::string(run, text[at]) : "<" + std::to_string(run) + ">";
    at += run;
  }
  return result + "'";
}

std::string abridged(const std::vector<Entry>& entries) {
  std::string text;
  for (const auto& [key, value] : entries) text += abridged(key) + " =" + abridged(value);
  return text;
}

std::string describe_each(const auto& parts) {
  std::string text;
  for (const auto& part : parts) text += " [" + describe(part) + "]";
  return text;
}

}  // namespace

Operation transaction_of(std::vector<Operation> calls) {
  return {.verb = Verb::transaction, .calls = std::move(calls)};
}

bool may_write(const Operation& operation) {
  return (operation.verb >= Verb::put && operation.verb < Verb::transaction) ||
         std::ranges::any_of(operation.calls, may_write);
}

bool may_put(const Operation& operation) {
  return (operation.verb >= Verb::put && operation.verb < Verb::erase) ||
         operation.verb == Verb::put_many || std::ranges::any_of(operation.calls, may_put);
}

Answer perform_calls(Index& handle, const Operation& operation) {
  Answer answer;
  for (const Operation& call : operation.calls) answer.answers.push_back(perform(handle, call));
  return answer;
}

Answer perform(Index& index, const Operation& operation) {
  const auto& [verb, key, value, other, entries, calls, time] = operation;
  switch (verb) {
    case Verb::get: return answer_of(key, index.get(key));
    case Verb::get_into: return get_into(index, key);
    case Verb::ttl: return ttl(index, key);
    case Verb::count: return answer_of(key, std::to_string(index.count({key, other})));
    case Verb::wait_while: return {index.wait_while(key, other, limit_of_waits)};
    case Verb::wait_pop_first: return answer_of(index.wait_pop_first(key, limit_of_waits));
    case Verb::expire: return {index.expire(key, ttl_of(index, operation).time.value())};
    case Verb::tick: break;
    case Verb::floor: return answer_of(index.floor(key));
    case Verb::ceiling: return answer_of(index.ceiling(key));
    case Verb::get_many: return get_many(index, operation);
    case Verb::scan:
    case Verb::reverse_scan: return scan(index, operation);
    case Verb::snapshot: return scan_view(index);
    case Verb::put:
    case Verb::put_if_absent:
    case Verb::replace:
    case Verb::compare_and_swap:
    case Verb::exchange:
    case Verb::put_many: return put(index, operation);
    case Verb::add: return add(index, operation);
    case Verb::erase: return {index.erase(key)};
    case Verb::erase_if_equal: return {index.erase_if_equal(key, other)};
    case Verb::pop_first: return answer_of(index.pop_first(key));
    case Verb::pop_last: return answer_of(index.pop_last(key));
    case Verb::erase_range: return {index.erase_range({key, other}) > 0};
    case Verb::transaction: return transact(index, operation);
    case Verb::view: return read_view(index, operation);
  }
  fail("that is no call on an index");
}

Answer Model::perform(const Operation& operation) {
  Answer answer = perform_at_one_instant(operation);
  if (!may_write(operation)) return answer;
  for (auto next = expiries_.begin(); next != expiries_.end();) {
    const auto& [key, expiry] = *next++;
    if (expiry <= now_) set_if(true, std::string(key), std::nullopt);
  }
  return answer;
}

Model Model::as_it_is() const {
  Model copy(entries_);
  copy.expiries_ = expiries_;
  copy.now_ = now_;
  return copy;
}

Answer Model::perform_at_one_instant(const Operation& operation) {
  if (operation.verb < Verb::put) return read(operation);
  if (operation.verb < Verb::transaction) return write(operation);
  Answer answer;
  for (const Operation& call : operation.calls) {
    answer.answers.push_back(perform_at_one_instant(call));
  }
  return answer;
}

Answer Model::read(const Operation& operation) const {
  const auto between = [](auto begin, auto end) {
    Answer answer;
    for (; begin != end; ++begin) answer.entries.push_back({begin->first, begin->second});
    return answer;
  };
  const auto at = [](auto entry) { return answer_of(entry->first, entry->second); };
  const std::string& key = operation.key;
  switch (operation.verb) {
    case Verb::get:
    case Verb::get_into: return answer_of(key, find(key));
    case Verb::ttl: return find(key) ? answer_of(key, std::to_string(expiry_of(key))) : Answer{};
    case Verb::wait_while: return {find(key) != operation.other};
    case Verb::count:
      return answer_of(key, std::to_string(std::distance(entries_.lower_bound(key),
                                                         entries_.lower_bound(operation.other))));
    case Verb::floor: {
      const auto above = entries_.upper_bound(key);
      return above == entries_.begin() ? Answer{} : at(std::prev(above));
    }
    case Verb::ceiling: {
      const auto least = entries_.lower_bound(key);
      return least == entries_.end() ? Answer{} : at(least);
    }
    case Verb::get_many: {
      Answer answer;
      for (const Entry& entry : operation.entries) {
        if (const Value value = find(entry.key)) answer.entries.push_back({entry.key, *value});
      }
      return answer;
    }
    case Verb::scan:
      return between(entries_.lower_bound(key), entries_.lower_bound(operation.other));
    case Verb::reverse_scan:
      return between(std::reverse_iterator(entries_.lower_bound(operation.other)),
                     std::reverse_iterator(entries_.lower_bound(key)));
    default: return between(entries_.begin(), entries_.end());
  }
}

Answer Model::write(const Operation& operation) {
  const auto& [verb, key, value, other, entries, calls, time] = operation;
  const Value old = find(key);
  switch (verb) {
    case Verb::put: return {set_if(true, key, value, time) && !old};
    case Verb::put_if_absent: return {set_if(!old, key, value, time)};
    case Verb::replace: return {set_if(old.has_value(), key, value, time)};
    case Verb::compare_and_swap: return {set_if(old == other, key, value, time)};
    case Verb::exchange: set_if(true, key, value, time); return answer_of(key, old);
    case Verb::add: return add(operation);
    case Verb::expire:
      return {set_if(old.has_value(), key, time > now_ ? old : std::nullopt, time)};
    case Verb::tick:
      set_if(true, "", std::nullopt);  // So that it can be taken back.
      now_ = time;
      return {};
    case Verb::erase: return {set_if(old.has_value(), key, std::nullopt)};
    case Verb::erase_if_equal: return {set_if(old == other, key, std::nullopt)};
    case Verb::put_many:
      for (const Entry& entry : entries) set_if(true, entry.key, entry.value, time);
      return {};
    case Verb::erase_range: {
      const EntryMap in_range(entries_.lower_bound(key), entries_.lower_bound(other));
      for (const auto& entry : in_range) set_if(true, entry.first, std::nullopt);
      return {!in_range.empty()};
    }
    default: return pop(operation);
  }
}

Answer Model::add(const Operation& operation) {
  const std::string old = find(operation.key).value_or("0");
  if (old.empty() || old.find_first_not_of("0123456789") != std::string::npos) return {};
  const std::string sum = std::to_string(std::stoll(old) + std::stoll(operation.value));
  set_if(true, operation.key, sum, find(operation.key) ? expiry_of(operation.key) : operation.time);
  return answer_of(operation.key, sum);
}

Answer Model::pop(const Operation& operation) {
  const auto begin = entries_.lower_bound(operation.key);
  auto end = begin;
  while (end != entries_.end() && end->first.starts_with(operation.key)) ++end;
  if (begin == end) return {};
  const auto [key, value] = *(operation.verb == Verb::pop_last ? std::prev(end) : begin);
  set_if(true, key, std::nullopt);
  return answer_of(key, value);
}

Model::Value Model::find(const std::string& key) const {
  const auto found = entries_.find(key);
  return found == entries_.end() ? std::nullopt : Value(found->second);
}

std::int64_t Model::expiry_of(const std::string& key) const {
  const auto found = expiries_.find(key);
  return found == expiries_.end() ? never : found->second;
}

bool Model::set_if(bool condition, const std::string& key, Value value, std::int64_t expiry) {
  if (expiry == Operation::kept) expiry = expiry_of(key);
  if (condition) undo_.push_back(swap_in(key, std::move(value), expiry));
  return condition;
}

Model::Undo Model::swap_in(const std::string& key, Value value, std::int64_t expiry) {
  const auto hash = [&key](const Value& held, std::int64_t until) {
    return held ? std::hash<std::string>()(key + *held) + until : 0;
  };
  Undo old{key, find(key), expiry_of(key), now_};
  fingerprint_ ^= hash(old.value, old.expiry) ^ hash(value, expiry);
  expiries_.erase(key);
  if (value && expiry != never) expiries_[key] = expiry;
  if (value) {
    entries_[key] = std::move(*value);
  } else {
    entries_.erase(key);
  }
  return old;
}

void Model::undo_to(std::size_t changes) {
  for (; undo_.size() > changes; undo_.pop_back()) {
    auto& [key, value, expiry, now] = undo_.back();
    swap_in(key, std::move(value), expiry);
    now_ = now;
  }
}

std::string describe(const Operation& operation) {
  constexpr std::array names = {
      "get",        "get_into",    "ttl",           "floor",       "ceiling",
      "get_many",   "scan",        "reverse scan",  "snapshot",    "count",
      "wait_while", "put",         "put_if_absent", "replace",     "compare_and_swap",
      "exchange",   "add",         "expire",        "erase",       "erase_if_equal",
      "pop_first",  "pop_last",    "put_many",      "erase_range", "wait_pop_first",
      "tick",       "transaction", "view"};
  if (operation.verb >= Verb::transaction) {
    return names.at(static_cast<std::size_t>(operation.verb)) + describe_each(operation.calls);
  }
  return names.at(static_cast<std::size_t>(operation.verb)) + abridged(operation.key) +
         abridged(operation.value) + abridged(operation.other) + abridged(operation.entries) +
         (operation.time != never ? " until " + std::to_string(operation.time) : "");
}

std::string describe(const Answer& answer) {
  if (!answer.answers.empty()) return describe_each(answer.answers);
  return (answer.yes ? "yes" : "no") + abridged(answer.entries);
}

}  // namespace shmtree::testing
