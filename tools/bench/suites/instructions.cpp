// Instructions for each call, which do not vary with the machine's noise. Callgrind counts from a C
// function's entry to its return. The index is made ready at full speed, and only counted_calls.cpp
// runs under callgrind.
#include <array>
#include <fstream>
#include <list>

#include "harness/keys.hpp"
#include "harness/processes.hpp"
#include "peers/library.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

/// Valgrind has too little address space for the default.
constexpr std::uint64_t max_bytes = std::uint64_t{16} << 30U;

double total_in(const std::string& dump) {
  constexpr std::string_view label = "totals: ";
  std::ifstream file(dump);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(label) && line != "totals: 0") return std::stod(line.substr(label.size()));
  }
  throw std::runtime_error("callgrind counted nothing; the library must have its symbols");
}

/// None of the `functions` may call another, which would switch the counting off again.
Readings count(const Library& library, const Setup& setup, const Shape& shape,
               std::uint64_t sample_size, const Names& calls, const Names& functions) {
  const std::string dumps = setup.directory + "/callgrind";
  const std::string complaint = setup.directory + "/complaint";
  Names command = {"valgrind",
                   "--tool=callgrind",
                   "--quiet",
                   "--vgdb=no",
                   "--instr-atstart=no",
                   "--log-file=" + dumps + ".log",
                   "--callgrind-out-file=" + dumps};
  for (const std::string& name : functions) command.push_back("--toggle-collect=shmtree_" + name);
  command.insert(command.end(), {program_directory() + "/counted-calls", complaint, library.path(),
                                 setup.index_name, shape.keys, std::to_string(shape.count),
                                 std::to_string(shape.value_size), std::to_string(sample_size)});
  command.insert(command.end(), calls.begin(), calls.end());
  Child([&] { become(command); }).join();
  if (std::string text; std::getline(std::ifstream(complaint), text)) throw WrongAnswer(text);

  Readings readings;
  for (const std::string& call : calls) {
    const double total = total_in(dumps + '.' + std::to_string(readings.size() + 1));
    readings.push_back({call, "instructions", ratio(total, sample_size - 1)});
  }
  return readings;
}

void put_all(Session& session, const Shape& shape, bool with_ttl = false) {
  Values values(shape.value_size);
  for (KeyId id = 0; id < shape.count; ++id) {
    const std::string key = make_key(shape.keys, id);
    const std::string_view value = values.of(id, key);
    with_ttl ? session.put_with_ttl(key, value, hour_ms) : session.put(key, value);
  }
}

void get_all(Session& session, const Shape& shape) {
  const Values values(shape.value_size);
  std::string buffer(shape.value_size, '\0');
  for (KeyId id = 0; id < shape.count; ++id) {
    const std::string key = make_key(shape.keys, id);
    values.check(id, key, session.get(key, buffer));
  }
}

/// Processes that each wait for a queue of their own.
class Waiters {
 public:
  Waiters(const Database& database, unsigned count) {
    const Shared<std::atomic<unsigned>> attached;
    while (children_.size() < count) {
      const std::string queue = queue_of(children_.size());
      children_.emplace_back([&] {
        const auto session = database.attach();
        std::array<char, 8> job{};
        ++attached[0];
        expect(!session->pop(queue, job, 3600).empty(), "a waiter gave up");
      });
      children_.back().await([&] { return attached[0] == children_.size(); });
    }
  }

  /// Throws unless each has waited until now.
  void release(Session& session) {
    for (; !children_.empty(); children_.pop_back()) {
      session.push(queue_of(children_.size() - 1), "job");
      children_.back().join();
    }
  }

 private:
  static std::string queue_of(std::size_t number) {
    return "queue/" + std::to_string(number) + "/job/";
  }

  std::list<Child> children_;
};

/// What is in use while gets and updates are counted.
struct Scene {
  std::string_view name;
  std::string_view in_words;
  bool counts_gets = false;
  bool one_ttl = false;
  bool view = false;
  unsigned waiters = 0;
  bool all_ttl = false;
  bool evicts = false;
  bool log = false;
};

constexpr Scene scenes[] = {
    {.name = "plain", .in_words = "plain", .counts_gets = true},
    {.name = "one-ttl", .in_words = "a time to live on one other key", .one_ttl = true},
    {.name = "view", .in_words = "a view", .view = true},
    {.name = "waiters", .in_words = "200 waiters for other prefixes", .waiters = 200},
    {.name = "all-ttl",
     .in_words = "times to live on all keys",
     .counts_gets = true,
     .all_ttl = true},
    {.name = "evicting",
     .in_words = "evicting, with times to live",
     .counts_gets = true,
     .all_ttl = true,
     .evicts = true},
    {.name = "log", .in_words = "a log with sync durability", .log = true},
};

Readings count_in(const Scene& scene, const std::string& peer, Scratch& scratch,
                  const Shape& shape) {
  const Library& api = Library::of(peer);
  const auto create = [&](const Setup& setup) {
    return create_shmtree(api, setup, SHMTREE_OPTIONS_INIT, scene.log);
  };
  const Database database({peer, "", create}, scratch,
                          {.max_bytes = max_bytes, .evicts = scene.evicts});
  Waiters waiters(database, scene.waiters);
  const auto session = database.attach();
  put_all(*session, shape, scene.all_ttl);
  if (scene.one_ttl) session->put_with_ttl("other", "value", hour_ms);
  const Library::Handle index = api.attach(database.setup.index_name);
  shmtree_index* view = nullptr;
  if (scene.view) api.require(api.view(index.get(), &view));
  const Library::Handle open_view(view, api.close);

  Readings readings;
  const auto count_pass = [&](const std::string& row, const char* call, const char* function) {
    readings.push_back(count(api, database.setup, shape, shape.count, {call}, {function}).front());
    readings.back().workload = row + ": " + std::string(scene.in_words);
  };
  if (scene.counts_gets) {
    for (int warm_up = 0; warm_up < 2; ++warm_up) get_all(*session, shape);
    count_pass("get", "get", "get");
  }
  for (int warm_up = 0; warm_up < 2; ++warm_up) put_all(*session, shape, scene.all_ttl);
  scene.all_ttl ? count_pass("update", "update-with-ttl", "put_with_ttl")
                : count_pass("update", "update", "put");
  if (scene.evicts) {
    put_all(*session, shape, scene.all_ttl);  // It ages the keys, and each get must undo that.
    count_pass("get after updates", "get", "get");
  }

  // A view that had expired would have cost nothing.
  if (std::uint64_t keys = 0; scene.view) api.require(api.count(view, nullptr, &keys));
  waiters.release(*session);
  return readings;
}

Names countable(const Contest& contest, const Names& usual) {
  Names peers = contest.peers(usual);
  std::erase_if(peers,
                [](const std::string& peer) { return peer != "shmtree" && peer != release; });
  return peers;
}

}  // namespace

Readings count_calls(const Peer& peer, Scratch& scratch, const Shape& shape) {
  const Database database(peer, scratch, {.max_bytes = max_bytes});
  put_all(*database.attach(), shape);
  return count(Library::of(peer.name), database.setup, shape, shape.count / 50,
               {"get", "miss", "get-many", "scan", "count", "transaction", "compare-and-swap",
                "update", "insert", "erase", "add", "resize", "large-put", "queue"},
               {"get", "get_many", "scan", "count", "put", "erase", "add", "compare_and_swap",
                "pop_first", "begin", "commit", "close"});
}

void count_each_call(Contest& contest) {
  const Shape shape = {"random", contest.settings.count, 8};
  contest.play_round(0, shape, countable(contest, {"shmtree", release}), [&](const auto& peer) {
    return count_calls(named(all_peers(), peer), contest.scratch, shape);
  });
}

Names capability_names() {
  Names names;
  for (const Scene& scene : scenes) names.emplace_back(scene.name);
  return names;
}

void count_capabilities(Contest& contest) {
  const Shape shape = {"users", contest.settings.count / 25, 100};
  Readings plain;  // The release's get and update.
  if (Library::has_release()) plain = count_in(scenes[0], release, contest.scratch, shape);
  for (const Scene& scene : scenes) {
    if (!lets_through(contest.settings.workloads, scene.name)) continue;
    Readings readings;
    contest.play_round(0, shape, countable(contest, {"shmtree"}), [&](const std::string& peer) {
      return readings = count_in(scene, peer, contest.scratch, shape);
    });
    if (plain.empty()) continue;
    for (Reading& reading : readings) {
      reading.value = plain[reading.workload.starts_with("get") ? 0 : 1].value;
    }
    contest.record(shape, "release-plain", readings);
  }
}

}  // namespace bench
