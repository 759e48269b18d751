#include "harness/worker.hpp"

#include <array>

namespace bench {
namespace {

[[noreturn]] void reject(const char* call, KeyId id) {
  throw WrongAnswer(std::string(call) + " gave a wrong answer for key " + std::to_string(id));
}

}  // namespace

Worker::Worker(Session& session, const KeySet& keys, const Script& script, Stamp stamp,
               std::span<Sample> samples)
    : session_(session),
      keys_(keys),
      reader_(script),
      steps_(script.steps()),
      stamp_(stamp),
      samples_(samples) {
  std::ranges::fill(samples_, Sample{});  // Takes their page faults now.
  if (steps_ > 0 && Script::Reader(script).read().first.action == Action::load_sorted) {
    lay_out_sorted_entries();
  }
}

void Worker::lay_out_sorted_entries() {
  sorted_values_.resize(keys_.size());
  sorted_entries_.resize(keys_.size());
  for (KeyId id = 0; id < keys_.size(); ++id) {
    sorted_values_[id] = make_value(id, keys_[id], stamp_);
    sorted_entries_[id] = {keys_[id], bytes_of(sorted_values_[id])};
  }
}

void Worker::map_pages() {
  for (KeyId id = 0; id < keys_.size(); id += 32) get(id, keys_[id]);
  session_.commit();
}

void Worker::warm_cache() {
  scan(0, {}, no_limit);
  session_.commit();
}

Progress Worker::run(Nanoseconds start, Nanoseconds cap, unsigned sample_period) {
  std::size_t sampled = 0;
  while (reader_.steps_read() < steps_) {
    const Nanoseconds before = now();
    const Action action = perform_step();
    const Nanoseconds after = now();
    samples_[sampled++] = {after - before, action};
    if (after - start >= cap) break;
    for (unsigned i = 1; i < sample_period && reader_.steps_read() < steps_; ++i) perform_step();
  }
  session_.commit();
  const std::uint64_t steps = reader_.steps_read();
  return {steps, steps + whole_passes_ * (keys_.size() - 1), sampled, now() - start};
}

Action Worker::perform_step() {
  const auto [step, key] = reader_.read();
  const auto serial = static_cast<std::uint8_t>(reader_.steps_read());
  switch (step.action) {
    case Action::get: get(step.id, key); break;
    case Action::get_many: get_many(step.id, key); break;
    case Action::scan: scan(step.id, key, step.scan_length); break;
    case Action::scan_all:
      scan(0, {}, no_limit);
      ++whole_passes_;
      break;
    case Action::get_and_put: get(step.id, key); [[fallthrough]];
    case Action::put: session_.put(key, make_value(step.id, key, stamp_, serial)); break;
    case Action::erase:
      if (!session_.erase(key)) reject("an erase", step.id);
      break;
    case Action::load_sorted:
      session_.load_sorted(sorted_entries_);
      ++whole_passes_;
      break;
  }
  return step.action;
}

void Worker::get(KeyId id, std::string_view key) {
  if (!belongs_to(session_.get(key), id, key)) reject("a get", id);
}

void Worker::get_many(KeyId first_id, std::string_view first_key) {
  std::array<KeyId, batch_size> ids = {first_id};
  std::array<std::string_view, batch_size> keys = {first_key};
  for (std::size_t i = 1; i < batch_size; ++i) {
    const auto [step, key] = reader_.read();
    ids[i] = step.id;
    keys[i] = key;
  }
  std::array<Value, batch_size> values = {};
  session_.get_many(keys, values);
  for (std::size_t i = 0; i < batch_size; ++i) {
    if (!belongs_to(values[i], ids[i], keys[i])) reject("get_many", ids[i]);
  }
}

void Worker::scan(KeyId id, std::string_view key, std::uint64_t limit) {
  const ScanCheck check = session_.scan(key, limit, {.next_id = id, .loaded = keys_.size()});
  if (!check.passed(limit)) reject("a scan", id);
}

}  // namespace bench
