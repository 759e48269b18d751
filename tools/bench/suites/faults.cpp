// Proof that the checks can fail: shmtree is made to misbehave, in each way that one looks for.
#include "harness/trial.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

enum class Fault : std::uint8_t {
  none,
  wrong_first_byte,
  wrong_last_byte,
  lost_put,
  damaged_put,
  other_key,
  lost_erase,
  missed_erase,
  short_scan,
  late_scan,
  backward_visit,
  lost_debit,
  lost_transfer,
  stale_sum,
  double_add,
  no_ttl,
  forgets,
  never_evicts,
  lost_job,
  double_job,
};

constexpr unsigned calls = 200;

class FaultySession final : public Session {
 public:
  FaultySession(std::unique_ptr<Session> honest, Fault fault)
      : honest_(std::move(honest)), fault_(fault) {}

  std::string_view get(std::string_view key, std::span<char> buffer) override {
    const std::string_view value = honest_->get(key, buffer);
    if (!value.empty() && strikes(Fault::wrong_first_byte)) buffer[0] ^= 1;
    if (!value.empty() && strikes(Fault::wrong_last_byte)) buffer[value.size() - 1] ^= 1;
    return value;
  }
  void put(std::string_view key, std::string_view value) override {
    std::string stored_key(key);
    std::string stored(value);
    if (strikes(Fault::damaged_put)) stored[stored.size() / 2] ^= 1;
    if (strikes(Fault::other_key)) stored_key[stored_key.size() / 2] ^= 1;
    if (!strikes(Fault::lost_put, 1)) honest_->put(stored_key, stored);
  }
  bool erase(std::string_view key) override {
    return strikes(Fault::lost_erase) || (honest_->erase(key) && !strikes(Fault::missed_erase));
  }
  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    if (strikes(Fault::short_scan, 1)) limit = check.loaded - 1;
    return honest_->scan(std::string(from) + std::string(strikes(Fault::late_scan), 0), limit,
                         check);
  }

  unsigned transfer(const Transfer& transfer) override {
    if (strikes(Fault::lost_transfer)) return 0;
    // Both balances are read before either is written, so here the credit overwrites the debit.
    const Account from = strikes(Fault::lost_debit) ? transfer.to : transfer.from;
    return honest_->transfer({from, transfer.to, transfer.amount});
  }

  std::int64_t increment(std::string_view key, std::int64_t ttl_ms) override {
    if (strikes(Fault::double_add)) honest_->increment(key, ttl_ms);
    return honest_->increment(key, strikes(Fault::no_ttl, 1) ? 0 : ttl_ms) -
           (strikes(Fault::stale_sum) ? 1 : 0);
  }
  void put_with_ttl(std::string_view key, std::string_view value, std::int64_t ttl_ms) override {
    if (fault_ != Fault::forgets) honest_->put_with_ttl(key, value, ttl_ms);
  }

  void push(std::string_view queue, std::string_view job) override {
    if (strikes(Fault::double_job, calls)) honest_->push(queue, job);
    if (!strikes(Fault::lost_job)) honest_->push(queue, job);
  }
  std::string_view pop(std::string_view queue, std::span<char> buffer, int seconds) override {
    return honest_->pop(queue, buffer, seconds);
  }

  void visit_all(const Visitor& visit) override {
    std::vector<std::pair<std::string, std::string>> entries;
    honest_->visit_all([&](auto key, auto value) { entries.emplace_back(key, value); });
    if (fault_ == Fault::backward_visit) std::ranges::reverse(entries);
    for (const auto& [key, value] : entries) visit(key, value);
  }
  bool expires(std::string_view key) override { return honest_->expires(key); }

 private:
  bool strikes(Fault fault, unsigned call = 10) { return fault == fault_ && ++calls_ == call; }

  std::unique_ptr<Session> honest_;
  Fault fault_;
  unsigned calls_ = 0;
};

Readings run_transfers(const Peer& peer, Scratch& scratch, const Shape& /*shape*/) {
  return Transfers({"uniform", 2000}, calls).run(peer, scratch, 0.001);
}

Readings run_calls(const Peer& peer, Scratch& scratch, const Shape& /*shape*/) {
  return count_calls(peer, scratch, {"random", 1000, 8});
}

struct Experiment {
  Fault fault;
  const char* workload;
  const char* complaint;         ///< A part of it, which shows that the right check has spoken.
  Exercise* exercise = nullptr;  ///< Null for a workload of harness/workload.hpp.
};

constexpr Experiment experiments[] = {
    {Fault::wrong_first_byte, "get", "its own value"},
    {Fault::wrong_first_byte, "get-many", "its own value"},
    {Fault::wrong_last_byte, "get", "its own value"},
    {Fault::wrong_last_byte, "get-many", "its own value"},
    {Fault::lost_put, "insert", "is missing"},
    {Fault::lost_put, "update", "its last value"},
    {Fault::lost_put, "mixed", "its last value"},
    {Fault::damaged_put, "insert", "is damaged"},
    {Fault::other_key, "insert", "the wrong bytes"},
    {Fault::lost_erase, "erase", "should not be there"},
    {Fault::missed_erase, "erase", "missed its key"},
    {Fault::short_scan, "scan", "a wrong length"},
    {Fault::late_scan, "ycsb-e", "a wrong entry"},
    {Fault::backward_visit, "insert", "out of order"},
    {Fault::lost_debit, "transfer", "the total", run_transfers},
    {Fault::lost_transfer, "transfer", "the wrong balance", run_transfers},
    {Fault::lost_put, "calls", "NOT_FOUND", run_calls},
    {Fault::stale_sum, "counter", "had been passed", run_counter},
    {Fault::double_add, "counter", "the number of adds", run_counter},
    {Fault::stale_sum, "rate-limit", "had been passed", run_rate_limiter},
    {Fault::double_add, "rate-limit", "the number of adds", run_rate_limiter},
    {Fault::no_ttl, "rate-limit", "no time to live", run_rate_limiter},
    {Fault::wrong_last_byte, "cache", "its own value", run_cache},
    {Fault::forgets, "cache", "the commonest keys", run_cache},
    {Fault::never_evicts, "cache", "more than it has room for", run_cache},
    {Fault::lost_job, "queue", "in its turn", run_queue},
    {Fault::double_job, "queue", "is left", run_queue},
    {Fault::lost_job, "wake-up", "in its turn", run_wake_ups},
};

void run(const Experiment& experiment, Scratch& scratch) {
  Fault fault = experiment.fault;
  const auto create = [&fault](Setup setup) -> Attach {
    if (fault == Fault::never_evicts) setup.max_bytes = 0;
    return [&fault, attach = named(all_peers(), "shmtree").create(setup)] {
      return std::make_unique<FaultySession>(attach(), fault);
    };
  };
  const Peer peer = {"faulty", "", create};
  if (experiment.exercise != nullptr) {
    experiment.exercise(peer, scratch, {"", calls, 100});
    return;
  }
  const KeySet keys("sessions", 2000);
  const Workload& workload = named(all_workloads(), experiment.workload);
  Subject subject(peer, keys, 100, scratch);
  fault = Fault::none;
  if (!workload.starts_empty) subject.fill();
  fault = experiment.fault;
  // So few operations that no later write is likely to cover up a lost one.
  run_trial(subject, workload, write_scripts(workload, keys, 1, calls), 60);
}

std::string complaint_about(const Experiment& experiment, Scratch& scratch) {
  try {
    run(experiment, scratch);
  } catch (const WrongAnswer& error) {
    return error.what();
  }
  return "nothing";
}

}  // namespace

void plant_faults(Contest& contest) {
  for (const Experiment& experiment : experiments) {
    const std::string complaint = complaint_about(experiment, contest.scratch);
    if (complaint.find(experiment.complaint) != std::string::npos) continue;
    throw WrongAnswer(std::string("of a fault planted in ") + experiment.workload +
                      ", the checks should say '" + experiment.complaint + "', and said " +
                      complaint);
  }
  contest.record({.count = calls}, "shmtree",
                 {{"planted and caught", "faults", ratio(std::size(experiments), 1)}});
}

}  // namespace bench
