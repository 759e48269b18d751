// The calls that read or wait, and those on the index as a whole.
#include <shmtree/admin.hpp>

#include <chrono>

#include "libshm/utf8_path.hpp"
#include "tools/command/stress/calls.hpp"

namespace shmtree::command {
namespace {

/// Mostly near where some writer has just been.
std::uint64_t some_number(Worker& worker) {
  const std::uint64_t keys = worker.workload.keys();
  if (worker.dice.one_in(4)) return worker.dice.below(keys);
  const std::uint64_t last =
      worker.ledger.workers()[worker.dice.below(worker.workload.writers)].last_key;
  return std::min(keys - 1,
                  last - std::min(last, worker.dice.spread(0, 255)) + worker.dice.below(4));
}

Auditor some_range(Worker& worker) {
  const std::uint64_t first = some_number(worker);
  return {worker.ledger, first, first + worker.dice.spread(1, 511)};
}

/// A key, and an auditor for it.
struct Lookup {
  explicit Lookup(Worker& worker)
      : number(some_number(worker)),
        key(worker.workload.key(number)),
        auditor(worker.ledger, number) {}

  void saw(const Sighting& seen) const { auditor.verify(number, seen); }

  std::uint64_t number;
  std::string key;
  Auditor auditor;
};

void get(Worker& worker) {
  const Lookup lookup(worker);
  lookup.saw(Sighting::of(worker.index.get(lookup.key)));
}

void get_into(Worker& worker) {
  const Lookup lookup(worker);
  std::string buffer(worker.dice.spread(0, 2 * worker.workload.max_value_size), '\0');
  const std::optional<std::size_t> size = worker.index.get_into(lookup.key, buffer);
  if (!size || *size > buffer.size()) return lookup.saw({size.has_value()});
  lookup.saw({true, std::string_view(buffer).substr(0, *size)});
}

void get_many(Worker& worker) {
  std::vector<Lookup> lookups;
  for (auto left = worker.dice.spread(1, 40); left > 0; --left) lookups.emplace_back(worker);
  std::vector<std::string_view> keys(lookups.size());
  std::ranges::transform(lookups, keys.begin(), &Lookup::key);
  std::vector<std::optional<std::string>> values(keys.size());
  worker.index.get_many(keys, values);
  for (std::size_t at = 0; at < keys.size(); ++at) lookups[at].saw(Sighting::of(values[at]));
}

void contains(Worker& worker) {
  const Lookup lookup(worker);
  lookup.saw({worker.index.contains(lookup.key)});
}

void ttl(Worker& worker) {
  const Lookup lookup(worker);
  const auto left = worker.index.ttl(lookup.key);
  lookup.saw({.present = left.has_value(),
              .deadline = left == forever ? std::optional(never) : std::nullopt});
}

template <bool reverse>
void nearest(Worker& worker) {
  constexpr std::uint64_t reach = 64;
  const std::uint64_t number = some_number(worker);
  const std::string key = worker.workload.key(number);
  const Auditor auditor(worker.ledger, reverse ? number - std::min(number, reach) : number,
                        number + 1 + (reverse ? 0 : reach));
  auditor.verify_nearest(reverse ? worker.index.floor(key) : worker.index.ceiling(key), reverse);
}

void scan(Worker& worker) {
  const ScanOptions options = {
      .reverse = worker.dice.one_in(2),
      .keys_only = worker.dice.one_in(4),
      .limit = worker.dice.one_in(4) ? worker.dice.spread(1, 255) : UINT64_MAX};
  some_range(worker).scan(worker.index, options);
  ++worker.record.scans;
}

void scan_whole(Worker& worker) {
  Auditor(worker.ledger, 0, 1U << 16U).scan(worker.index, {.reverse = worker.dice.one_in(2)});
}

/// Returns whether a count and a scan agree.
bool counts_as_scanned(const Auditor& auditor, const Index& index) {
  return auditor.scan(index) == index.count(auditor.range());
}

void count(Worker& worker) {
  const Auditor auditor = some_range(worker);
  if (!counts_as_scanned(auditor, worker.index) && auditor.stood_still()) {
    throw Violation("it differs from a scan of keys that stood still");
  }
}

// Any write to the range is a conflict for this, so it has only one try.
void read_in_transaction(Worker& worker) {
  int tries = 0;
  worker.index.transact([&](const Transaction& transaction) {
    if (++tries == 1 && !counts_as_scanned(some_range(worker), transaction)) {
      throw Violation("its count differs from its scan");
    }
  });
}

void read_only(Worker& worker) {
  Options options = worker.workload.options;
  options.read_only = true;
  try {
    some_range(worker).scan(Index::open(worker.index.name(), options));
  } catch (const Error& error) {
    if (error.code() != ErrorCode::needs_recovery) throw;
  }
}

/// Makes a wait, and requires that it does not give up early. One that is late is a hang.
bool wait_briefly(Worker& worker, const std::function<bool(std::chrono::milliseconds)>& wait) {
  const std::chrono::milliseconds limit(worker.dice.spread(0, 3));
  const auto end = std::chrono::steady_clock::now() + limit;
  if (wait(limit)) return true;
  if (std::chrono::steady_clock::now() < end) throw Violation("it gave up before its limit");
  return false;
}

void wait_for_entry(Worker& worker) {
  const Lookup lookup(worker);
  if (wait_briefly(worker,
                   [&](auto limit) { return worker.index.wait_for_entry(lookup.key, limit); })) {
    lookup.saw({true});
  }
}

void wait_while(Worker& worker) {
  const Lookup lookup(worker);
  const std::optional<std::string> value = worker.index.get(lookup.key);
  if (wait_briefly(worker,
                   [&](auto limit) { return worker.index.wait_while(lookup.key, value, limit); }) &&
      lookup.auditor.stood_still()) {
    throw Violation("it saw a change to a key that stood still");
  }
}

void wait_for_change(Worker& worker) {
  const Lookup lookup(worker);
  if (wait_briefly(worker,
                   [&](auto limit) { return worker.index.wait_for_change(lookup.key, limit); }) &&
      lookup.auditor.stood_still()) {
    throw Violation("it saw a change to a key that stood still");
  }
}

/// Dead processes' views last a moment, so there can be too many even in an index with room.
template <void (*call)(Worker&)>
void if_there_is_a_view(Worker& worker) {
  try {
    call(worker);
  } catch (const Error& error) {
    const bool may_lack_room = worker.workload.may_fill || worker.workload.disk_may_fill;
    if (error.code() != ErrorCode::busy && !(may_lack_room && denies_a_view(error))) throw;
  }
}

void view(Worker& worker) {
  Auditor auditor = some_range(worker);
  const View then = worker.index.view();
  auditor.freeze();
  for (auto left = worker.dice.spread(0, 63); left > 0 && worker.write(); --left) {
    ++worker.record.operations;
  }
  if (!counts_as_scanned(auditor, then)) throw Violation("its count differs from its scan");
  ++worker.record.view_audits;
}

void snapshot(Worker& worker) {
  const std::string copy = worker.ledger.places().folder + "/copy." + std::to_string(worker.slot);
  const std::filesystem::path file = shm::utf8_path(copy + ".snapshot");
  const Auditor auditor(worker.ledger, 0, worker.workload.keys());
  worker.index.snapshot(file);
  shmtree::remove(copy);
  const Options roomy = {.max_size = std::uint64_t{4} << 30U, .max_threads = 1};
  auditor.scan(restore(copy, file, roomy));
}

void check_beside_writers(Worker& worker) {
  for (const Damage& damage : check(worker.index).damage) {
    throw Violation("page " + std::to_string(damage.page) + ": " + damage.invariant);
  }
}

void sync(Worker& worker) { worker.make_durable(&Index::sync); }

void checkpoint(Worker& worker) {
  if (worker.workload.has_log) worker.make_durable(&Index::checkpoint);
}

}  // namespace

std::vector<Call> reads() {
  return {
      {.name = "get", .run = get},
      {.name = "get_into", .run = get_into},
      {.name = "get_many", .run = get_many, .cost = 4},
      {.name = "contains", .run = contains},
      {.name = "ttl", .run = ttl},
      {.name = "ceiling", .run = nearest<false>},
      {.name = "floor", .run = nearest<true>},
      {.name = "scan", .run = scan, .cost = 4},
      {.name = "whole scan", .run = scan_whole, .cost = 256},
      {.name = "count", .run = count, .cost = 4},
      {.name = "transaction of reads", .run = read_in_transaction, .cost = 4},
      {.name = "read-only handle", .run = read_only, .cost = 64},
      {.name = "wait_for_entry", .run = wait_for_entry, .cost = 32},
      {.name = "wait_while", .run = wait_while, .cost = 32},
      {.name = "wait_for_change", .run = wait_for_change, .cost = 32},
      {.name = "view", .run = if_there_is_a_view<view>, .cost = 8},
      {.name = "snapshot", .run = if_there_is_a_view<snapshot>, .cost = 256},
      {.name = "check", .run = check_beside_writers, .cost = 256},
      {.name = "sync", .run = sync, .cost = 128},
      {.name = "checkpoint", .run = checkpoint, .cost = 256},
      {.name = "close", .run = [](Worker& worker) { worker.is_leaving = true; }, .cost = 256},
  };
}

}  // namespace shmtree::command
