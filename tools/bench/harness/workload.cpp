#include "harness/workload.hpp"

#include <algorithm>
#include <optional>
#include <random>
#include <utility>

#include "harness/zipfian.hpp"

namespace bench {

/// Writes the scripts of one run, a worker at a time, with the choices that workloads are made of.
class Author {
 public:
  Author(const KeySet& keys, unsigned processes, std::uint64_t operations)
      : keys_(keys),
        processes_(processes),
        steps_(std::max<std::uint64_t>(operations / processes, 1)) {}

  Script write(const Workload& workload, unsigned worker) {
    worker_ = worker;
    added_ = 0;
    workload.write(*this);
    return std::exchange(script_, {});
  }

  [[nodiscard]] const KeySet& keys() const { return keys_; }
  [[nodiscard]] bool wants_more() const { return script_.steps() < steps_; }

  void add(Action action, KeyId id, std::uint8_t scan_length = 0) {
    script_.add(action, id, keys_.key(id, buffer_), scan_length);
  }
  /// This worker's share of `ids`, dealt out in turn.
  void add_share(Action action, std::span<const KeyId> ids) {
    for (std::size_t i = worker_; i < ids.size(); i += processes_) add(action, ids[i]);
  }

  bool chance(unsigned percent) { return below(100) < percent; }
  std::uint64_t below(std::uint64_t bound) { return random_() % bound; }

  KeyId uniform() { return static_cast<KeyId>(below(keys_.size())); }
  /// The popular keys are scattered over the key space, as in YCSB.
  KeyId popular() { return keys_.shuffled()[zipfian_rank()]; }
  /// A key that no worker has used.
  KeyId fresh() { return added_key(added_++); }
  /// Favours this worker's newest keys. Another worker's might not be there yet.
  KeyId latest() {
    const std::uint64_t age = zipfian_rank();
    if (age < added_) return added_key(added_ - 1 - age);
    return keys_.load_order()[keys_.size() - 1 - (age - added_)];
  }

 private:
  [[nodiscard]] KeyId added_key(std::uint64_t number) const {
    return static_cast<KeyId>(keys_.size() + number * processes_ + worker_);
  }
  std::uint64_t zipfian_rank() {
    if (!zipfian_) zipfian_.emplace(keys_.size());
    return zipfian_->rank(random_);
  }

  const KeySet& keys_;
  unsigned processes_;
  std::uint64_t steps_;
  std::mt19937_64 random_{3};
  std::optional<Zipfian> zipfian_;
  std::string buffer_;

  unsigned worker_ = 0;
  std::uint64_t added_ = 0;
  Script script_;
};

namespace {

template <unsigned GetPercent, KeyId (Author::*Choose)(), Action Otherwise = Action::put>
void mix(Author& author) {
  while (author.wants_more()) {
    const Action action = author.chance(GetPercent) ? Action::get : Otherwise;
    author.add(action, (author.*Choose)());
  }
}

template <Action Each, unsigned Passes = 1>
void pass(Author& author) {
  for (unsigned i = 0; i < Passes; ++i) author.add_share(Each, author.keys().shuffled());
}

void scan_all(Author& author) {
  for (int i = 0; i < 100; ++i) author.add(Action::scan_all, 0);
}

void read_latest(Author& author) {
  while (author.wants_more()) {
    if (author.chance(95)) {
      author.add(Action::get, author.latest());
    } else {
      author.add(Action::put, author.fresh());
    }
  }
}

void short_scans(Author& author) {
  while (author.wants_more()) {
    if (author.chance(95)) {
      const auto length = static_cast<std::uint8_t>(1 + author.below(100));
      author.add(Action::scan, author.popular(), length);
    } else {
      author.add(Action::put, author.fresh());
    }
  }
}

/// It stops after one length of the window, beyond which a worker would erase another's keys.
void slide_window(Author& author) {
  const KeyId length = author.keys().size();
  for (KeyId id = author.fresh(); id < 2 * length && author.wants_more(); id = author.fresh()) {
    author.add(Action::put, id);
    author.add(Action::erase, id - length);
  }
}

void insert(Author& author) { author.add_share(Action::put, author.keys().load_order()); }
void load_sorted(Author& author) { author.add(Action::load_sorted, 0); }

}  // namespace

const std::vector<Workload>& all_workloads() {
  static const std::vector<Workload> workloads = {
      {"insert", "puts every key into a new database", insert, 1, true},
      {"bytes", "not timed: the bytes of the nodes in use, for each key", nullptr},
      {"get", "gets each key once, in random order", pass<Action::get>, 1},
      {"get-many", "the same, 64 keys a call; lmdb and absl make 64 gets", pass<Action::get_many>,
       1},
      {"update", "gives each key a new value, in random order", pass<Action::put>, 1},
      // Enough for a log to go twice from checkpoint to checkpoint.
      {"rewrite", "four more such passes", pass<Action::put, 4>, 4},
      {.name = "scan",
       .description = "entries read by full scans",
       .write = scan_all,
       .sample_period = 1},
      {"mixed", "half gets and half updates, of uniformly chosen keys", mix<50, &Author::uniform>},
      {"ycsb-a", "half gets and half updates, Zipfian", mix<50, &Author::popular>},
      {"ycsb-b", "95% gets and 5% updates, Zipfian", mix<95, &Author::popular>},
      {"ycsb-c", "gets, Zipfian", mix<100, &Author::popular>},
      {"ycsb-d", "95% gets of the latest keys and 5% inserts", read_latest},
      {"ycsb-e", "95% scans of 1 to 100 entries and 5% inserts, Zipfian", short_scans},
      {"ycsb-f", "half gets and half read-modify-writes (a get, then a put), Zipfian",
       mix<50, &Author::popular, Action::get_and_put>},
      {.name = "window",
       .description = "appends at one end and erases at the other, of ascending keys",
       .write = slide_window,
       .ascending_only = true},
      {"erase", "erases each key, in random order", pass<Action::erase>, 1},
      {.name = "sorted-load",
       .description = "into a new database, in one process: put_many, or MDB_APPEND",
       .write = load_sorted,
       .passes = 1,
       .starts_empty = true,
       .one_process = true},
  };
  return workloads;
}

std::vector<Script> write_scripts(const Workload& workload, const KeySet& keys, unsigned processes,
                                  std::uint64_t operations) {
  Author author(keys, processes, operations);
  std::vector<Script> scripts;
  for (unsigned worker = 0; worker < processes; ++worker) {
    scripts.push_back(author.write(workload, worker));
  }
  return scripts;
}

}  // namespace bench
