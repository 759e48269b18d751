// The calls that write keys.
#include <algorithm>
#include <utility>

#include "tools/command/quantities.hpp"
#include "tools/command/stress/calls.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

using Shape = Writer::Shape;
using std::chrono::milliseconds;

void put(Index& index, Write& write) {
  write.done(Sighting{!index.put(write.key(), write.will_put())});
}

void put_with_ttl(Index& index, Write& write) {
  const milliseconds ttl = write.some_ttl();
  index.put_with_ttl(write.key(), write.will_put(ttl), ttl);
  write.done();
}

void exchange(Index& index, Write& write) {
  write.done(Sighting::of(index.exchange(write.key(), write.will_put())));
}

void put_if_absent(Index& index, Write& write) {
  write.done_if(false, index.put_if_absent(write.key(), write.will_put()));
}

void put_if_absent_with_ttl(Index& index, Write& write) {
  const milliseconds ttl = write.some_ttl();
  write.done_if(false, index.put_if_absent_with_ttl(write.key(), write.will_put(ttl), ttl));
}

void replace(Index& index, Write& write) {
  write.done_if(true, index.replace(write.key(), write.will_put()));
}

void compare_and_swap(Index& index, Write& write) {
  const std::string old = write.old_value();
  if (index.compare_and_swap(write.key(), old + '.', "")) throw Violation("a wrong value matched");
  write.done_if(true, index.compare_and_swap(write.key(), old, write.will_put()));
}

void add(Index& index, Write& write) {
  const std::optional<bool> is_there = write.is_there();
  if (!is_there || (*is_there && write.old_state().is_counter == 0)) return put(index, write);
  const milliseconds ttl = write.some_ttl();
  const std::int64_t delta = write.will_add(ttl);
  const std::int64_t sum =
      ttl == forever ? index.add(write.key(), delta) : index.add_with_ttl(write.key(), delta, ttl);
  if (std::cmp_not_equal(sum, write.old_state().generation + 1U))
    throw Violation("the sum is wrong");
  write.done();
}

void expire(Index& index, Write& write) {
  if (write.old_state().renewals == KeyState::most_renewals) return put(index, write);
  const milliseconds ttl = write.some_ttl();
  write.will_renew(ttl);
  write.done_if(true, index.expire(write.key(), ttl));
}

void erase(Index& index, Write& write) {
  write.will_erase();
  write.done(Sighting{index.erase(write.key())});
}

void erase_if_equal(Index& index, Write& write) {
  const std::string old = write.old_value();
  if (index.erase_if_equal(write.key(), old + '.')) throw Violation("a wrong value matched");
  write.will_erase();
  write.done(Sighting{index.erase_if_equal(write.key(), old)});
}

void expire_now(Index& index, Write& write) {
  write.will_erase();
  write.done(Sighting{index.expire(write.key(), milliseconds(0))});
}

// Where the writer has a whole family of keys and knows which are there, it pops from all of them.
template <bool from_last, bool waits>
void pop(Worker& worker) {
  Writer& writer = worker.writer.value();
  const Workload& workload = worker.workload;
  std::uint64_t number = writer.course.take(Effect::erase, 1).front();
  std::string prefix = workload.key(number);
  if (workload.stripe % Workload::family == 0 && !workload.keys_may_vanish()) {
    prefix.pop_back();
    const std::uint64_t first = number - number % Workload::family;
    for (std::uint64_t step = 0; step < Workload::family; ++step) {
      const std::uint64_t other = first + (from_last ? step : Workload::family - 1 - step);
      if (worker.ledger.key(other).version().state.present != 0) number = other;
    }
  }
  writer.perform(Shape::one_key, [&] {
    Index& index = worker.index;
    Write write(writer, number);
    const milliseconds limit = write.is_there() == true ? forever : milliseconds(0);
    write.will_erase();
    std::optional<Entry> popped;
    if (waits)
      popped = from_last ? index.wait_pop_last(prefix, limit) : index.wait_pop_first(prefix, limit);
    // Others may have held a wait's look up until its limit.
    if (!popped) popped = from_last ? index.pop_last(prefix) : index.pop_first(prefix);
    if (popped && popped->key != write.key()) {
      throw Violation("it took the wrong key, " + formats::cited(popped->key));
    }
    write.done(popped ? Sighting{true, popped->value} : Sighting{});
  });
}

std::vector<std::uint64_t> take_batch(Worker& worker, Effect effect, std::uint64_t most) {
  return worker.writer.value().course.take(effect, worker.dice.spread(1, most));
}

/// For a call that tells only how many of its keys were there.
void all_done(std::vector<Write>& batch, std::uint64_t found) {
  const std::uint64_t surely = std::ranges::count(batch, true, &Write::is_there);
  const std::uint64_t surely_not = std::ranges::count(batch, false, &Write::is_there);
  if (found < surely || found > batch.size() - surely_not) {
    throw Violation("it found " + counted(found, "key") + ", although " + with_commas(surely) +
                    " were surely there, and " + with_commas(surely_not) + " missing");
  }
  for (Write& write : batch) write.done();
}

void put_many(Worker& worker) {
  Writer& writer = worker.writer.value();
  const auto numbers = take_batch(worker, Effect::put, worker.workload.largest_batch);
  writer.perform(Shape::batch, [&] {
    writer.expect_values(numbers.size());
    std::vector<Write> batch;
    std::vector<std::string> values;
    values.reserve(numbers.size());
    for (const std::uint64_t number : numbers) {
      values.push_back(batch.emplace_back(writer, number).will_put());
    }
    std::vector<EntryView> entries(batch.size());
    for (std::size_t at = 0; at < batch.size(); ++at) entries[at] = {batch[at].key(), values[at]};
    all_done(batch, batch.size() - worker.index.put_many_and_count(entries));
  });
}

// One call for each run of neighbours.
void erase_range(Worker& worker) {
  Writer& writer = worker.writer.value();
  auto numbers = take_batch(worker, Effect::erase, worker.workload.largest_batch);
  std::ranges::sort(numbers);
  for (std::size_t next = 0; next < numbers.size(); ++worker.record.operations) {
    writer.perform(Shape::batch, [&] {
      std::vector<Write> batch;
      do {
        batch.emplace_back(writer, numbers[next++]).will_erase();
      } while (next < numbers.size() && numbers[next] == numbers[next - 1] + 1);
      const std::string to = batch.back().key() + '\0';
      all_done(batch, worker.index.erase_range({.from = batch.front().key(), .to = to}));
    });
  }
}

// Some begin with writes of the other kind.
template <Effect effect>
void transact(Worker& worker) {
  Writer& writer = worker.writer.value();
  constexpr Effect other = effect == Effect::put ? Effect::erase : Effect::put;
  const auto numbers = take_batch(worker, effect, worker.workload.largest_batch);
  const std::uint64_t others = worker.dice.one_in(4) ? worker.dice.below(numbers.size()) : 0;
  const std::uint64_t probe = numbers[worker.dice.below(numbers.size())];
  writer.perform(Shape::transaction, [&] {
    worker.index.transact([&](Transaction& transaction) {
      writer.start_over();
      writer.expect_values(numbers.size() - others);
      for (std::size_t at = 0; at < numbers.size(); ++at) {
        Write write(writer, numbers[at]);
        worker.some_call(at < others ? other : effect, true).on_key(transaction, write);
      }
      const KeyRecord& key = worker.ledger.key(probe);
      const KeyState own = key.attempted;
      if (own == key.acknowledged.load()) return;
      const KeyHistory written = {probe, {own}, own};
      verify(worker.ledger, written, Sighting::of(transaction.get(worker.workload.key(probe))), {});
    });
  });
}

}  // namespace

std::vector<Call> writes() {
  return {
      {"put", Effect::put, put},
      {"put_with_ttl", Effect::put, put_with_ttl},
      {"exchange", Effect::put, exchange},
      {"put_if_absent", Effect::put, put_if_absent},
      {"put_if_absent_with_ttl", Effect::put, put_if_absent_with_ttl},
      {"replace", Effect::put, replace},
      {"compare_and_swap", Effect::put, compare_and_swap},
      {"add", Effect::put, add},
      {"expire", Effect::put, expire},
      {.name = "put_many", .effect = Effect::put, .run = put_many},
      {.name = "transaction of puts", .effect = Effect::put, .run = transact<Effect::put>},
      {"erase", Effect::erase, erase},
      {"erase_if_equal", Effect::erase, erase_if_equal},
      {"expire now", Effect::erase, expire_now},
      {.name = "pop_first", .effect = Effect::erase, .run = pop<false, false>},
      {.name = "pop_last", .effect = Effect::erase, .run = pop<true, false>},
      {.name = "wait_pop_first", .effect = Effect::erase, .run = pop<false, true>},
      {.name = "wait_pop_last", .effect = Effect::erase, .run = pop<true, true>},
      {.name = "erase_range", .effect = Effect::erase, .run = erase_range},
      {.name = "transaction of erases", .effect = Effect::erase, .run = transact<Effect::erase>},
  };
}

}  // namespace shmtree::command
