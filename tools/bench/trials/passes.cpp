// Passes that each use every key once. The same processes make them all, each with its own part.
#include <map>

#include "trials/stopwatch.hpp"
#include "trials/trials.hpp"

namespace bench {
namespace {

constexpr Stamp inserted = 1;
constexpr Stamp updated = 2;
constexpr std::size_t keys_in_a_batch = 64;
constexpr unsigned rewrites = 4;  ///< Enough for a log to go twice from checkpoint to checkpoint.

struct Part {
  std::size_t first;
  std::size_t end;
};

void put_each(Client& client, const KeyList& keys, Part part, Values& values) {
  for (std::size_t i = part.first; i < part.end; ++i) client.put(keys[i], values.of(keys[i]));
}

void get_each(Client& client, const KeyList& keys, Part part, const Values& values,
              std::span<char> buffer) {
  for (std::size_t i = part.first; i < part.end; ++i) {
    values.check(keys[i], client.get(keys[i], buffer));
  }
}

void get_in_batches(Client& client, const KeyList& keys, Part part, const Values& values,
                    std::span<char> buffers) {
  const std::size_t room = buffers.size() / keys_in_a_batch;
  std::array<shmtree_lookup, keys_in_a_batch> lookups{};
  for (std::size_t first = part.first; first < part.end; first += keys_in_a_batch) {
    const std::size_t count = std::min(keys_in_a_batch, part.end - first);
    for (std::size_t i = 0; i < count; ++i) {
      const std::string_view key = keys[first + i];
      lookups[i] = {key.data(), key.size(), &buffers[i * room], room, 0, SHMTREE_OK};
    }
    client.get_many({lookups.data(), count});
    for (std::size_t i = 0; i < count; ++i) {
      values.check(keys[first + i], {&buffers[i * room], lookups[i].value_size});
    }
  }
}

}  // namespace

Measurements run_passes(const ClientPeer& peer, const Setup& setup, const Records& records,
                        const std::vector<std::string>& workloads) {
  const Shape& shape = records.shape;
  const auto wanted = [&](const std::string& workload) {
    return std::ranges::count(workloads, workload) != 0 && (peer.shared || workload == "get");
  };
  constexpr std::array passes = {"insert", "get", "get-many", "update", "rewrite"};
  std::map<std::string, Stopwatch> stopwatches;
  for (const char* pass : passes) stopwatches.try_emplace(pass, shape.processes);
  const auto server = peer.create(setup);

  run_in_processes(shape.processes, [&](unsigned worker) {
    const auto client = server->attach();
    const Part part = {shape.count * worker / shape.processes,
                       shape.count * (worker + 1) / shape.processes};
    Values first(shape.value_size, inserted);
    Values second(shape.value_size, updated);
    std::string buffers(keys_in_a_batch * shape.value_size, '\0');
    const auto time = [&](const char* pass, const auto& work) {
      stopwatches.at(pass).time(worker, work);
    };
    // It also maps the pages, and makes no lookup that a peer could remember.
    const auto audit = [&](Stamp stamp) {
      records.audit(stamp, [&](const EntryVisitor& visit) { client->visit_all(visit); });
    };

    time("insert", [&] {
      put_each(*client, records.in_load_order, peer.shared ? part : Part{0, shape.count}, first);
    });
    audit(inserted);
    if (wanted("get")) {
      time("get", [&] { get_each(*client, records.shuffled, part, first, buffers); });
    }
    if (wanted("get-many")) {
      time("get-many", [&] { get_in_batches(*client, records.shuffled, part, first, buffers); });
    }
    if (wanted("update")) {
      time("update", [&] { put_each(*client, records.shuffled, part, second); });
      audit(updated);
    }
    if (wanted("rewrite")) {
      time("rewrite", [&] {
        for (unsigned round = 0; round < rewrites; ++round) {
          put_each(*client, records.shuffled, part, round % 2 == 0 ? second : first);
        }
      });
      audit(inserted);
    }
  });

  Measurements measurements;
  for (const std::string pass : passes) {
    if (!wanted(pass)) continue;
    const std::uint64_t calls = shape.count * (pass == "rewrite" ? rewrites : 1);
    measurements.push_back({pass, rate_unit, stopwatches.at(pass).millions_a_second(calls)});
  }
  if (wanted("bytes")) {
    const auto bytes = static_cast<double>(server->attach()->bytes_in_use());
    measurements.push_back({"bytes", "per key", bytes / static_cast<double>(shape.count)});
  }
  return measurements;
}

}  // namespace bench
