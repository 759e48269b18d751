#include <algorithm>

#include "tools/command/attach.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/interruption.hpp"
#include "tools/command/json.hpp"
#include "tools/command/stress/auditor.hpp"
#include "tools/command/stress/bank_examiner.hpp"
#include "tools/command/stress/supervisor.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/command/verdict.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

using namespace std::chrono_literals;

Faults faults_of(const Arguments& arguments) {
  Faults faults = {.kill = arguments.has("kill") || arguments.has("kills"),
                   .stop = arguments.has("stop"),
                   .kills = arguments.number("kills", 1),
                   .duration = arguments.duration("seconds"),
                   .hang_after = arguments.duration("hang-after").value_or(20s)};
  if (!faults.kills && !faults.duration) faults.duration = 10s;
  return faults;
}

Workload workload_of(const Arguments& arguments) {
  const std::uint64_t writers = arguments.number("processes", 1, 512).value_or(8);
  const Workload::Kind kind =
      arguments.choice("workload", {Workload::Kind::keys, Workload::Kind::bank})
          .value_or(Workload::Kind::keys);
  const bool bank = kind == Workload::Kind::bank;
  const std::uint64_t keys =
      arguments.number("keys", bank ? Bank::branch_size : 1, Workload::most_keys)
          .value_or(bank ? 1000 : 10'000);
  const std::uint64_t value_size = arguments.size("max-value-size").value_or(bank ? 2048 : 32);
  if (value_size < Workload::least_size || value_size > max_value_size) {
    arguments.refuse_value("max-value-size", "a size from 8 to 16M");
  }
  return {.kind = kind,
          .seed = arguments.number("seed").value_or(std::random_device()()),
          .writers = writers,
          .scanners = arguments.number("scanners", 0, 512).value_or(2),
          .keys_per_writer = (keys + writers - 1) / writers,
          .max_key_size = arguments.number("max-key-size", Workload::least_size).value_or(64),
          .max_value_size = value_size};
}

struct Subject {
  Index index;
  bool created;
};

Subject open_subject(const Arguments& arguments, const std::string& name) {
  const Options options = index_options(arguments, {.node_bits = 9});
  try {
    return {Index::create(name, options), true};
  } catch (const Error& error) {
    if (error.code() != ErrorCode::already_exists) throw;
  }
  Index index = Index::open(name, options);
  if (index.count() == 0) return {std::move(index), false};
  throw Failure(Status::bad_input,
                formats::cited(name) + " has keys, and stress would erase them; give a new name");
}

void require_sound(const Index& index, const char* when) {
  const CheckReport report = check(index);
  if (report.damage.empty() && report.strict) return;
  std::fputs(verdict_of(report).c_str(), stderr);
  throw Violation(std::string(report.damage.empty() ? "the check could not be strict "
                                                    : "the check found damage ") +
                  when);
}

void require_every_page_back(Index& index) {
  require_sound(index, "after the run");
  index.erase_range({});
  require_sound(index, "after erasing every key");
  const Statistics empty = statistics(index);
  if (empty.keys == 0 && empty.nodes_used == 2) return;
  throw Violation("erasing every key left " + counted(empty.keys, "key") + " in " +
                  counted(empty.nodes_used, "node") + ", not 0 in 2");
}

std::uint64_t total_of(const Ledger& ledger, std::atomic<std::uint64_t> WorkerRecord::*count) {
  std::uint64_t total = 0;
  for (const WorkerRecord& worker : ledger.workers()) total += worker.*count;
  return total;
}

// Each runs its workload and audits what is left, and returns the figures that only it has.

std::vector<Figure> run_keys(Index& index, const Ledger& ledger, Supervisor& supervisor) {
  supervisor.run([] {});
  recover(index);
  Auditor(index, ledger).scan(0, ledger.workload().keys(), false);
  return {};
}

std::vector<Figure> run_bank(Index& index, const Ledger& ledger, Supervisor& supervisor,
                             const Options& options) {
  const std::uint64_t earlier_recoveries = activity(index).counters.recoveries;
  const Bank bank(ledger);
  bank.open(index);
  BankExaminer examiner(index.name(), options, ledger);
  supervisor.run([&examiner] { examiner.visit(); });
  examiner.leave();
  bank.audit(index, bank.receipts());  // As the dead have left it.
  recover(index);
  bank.audit(index, bank.receipts());
  return {{"kills_in_mid_write", activity(index).counters.recoveries - earlier_recoveries},
          {"view_audits", total_of(ledger, &WorkerRecord::view_audits)},
          {"supervisor_view_audits", examiner.audits()},
          {"transaction_audits", total_of(ledger, &WorkerRecord::transaction_audits)},
          {"branch_audits", total_of(ledger, &WorkerRecord::branch_audits)}};
}

std::vector<Figure> report(const Index& index, const Ledger& ledger, const Supervisor& supervisor,
                           double seconds, const std::vector<Figure>& of_workload) {
  const Statistics empty = statistics(index);
  std::vector<Figure> figures = {
      {"seed", ledger.workload().seed},
      {"milliseconds", static_cast<std::uint64_t>(1000 * seconds)},
      {"kills", supervisor.kills()},
      {"stops", supervisor.stops()},
      {"fill_and_empty_cycles", ledger.header().phase / 2},
      {"checked_operations", total_of(ledger, &WorkerRecord::operations)},
      {"acknowledged_writes", total_of(ledger, &WorkerRecord::writes)}};
  std::ranges::copy(of_workload, std::back_inserter(figures));
  std::ranges::copy(figures_of(empty.counters), std::back_inserter(figures));
  figures.push_back({"nodes_used", empty.nodes_used});
  return figures;
}

Status run_stress(const Arguments& arguments) {
  const Faults faults = faults_of(arguments);
  Workload workload = workload_of(arguments);
  const std::string name = arguments.operands().empty()
                               ? "stress." + std::to_string(std::random_device()())
                               : arguments.name();
  Interruption::watch();
  auto [index, created] = open_subject(arguments, name);
  workload.max_key_size = std::min<std::uint64_t>(workload.max_key_size, index.max_key_size());
  const Ledger ledger(workload);
  tell("stressing " + formats::cited(name) + " with seed " + std::to_string(workload.seed));

  std::vector<std::string> words = arguments.words_of(attachment_options);
  words.emplace(words.begin(), stress_worker_command().name);
  words.insert(words.end(), {"--", name, ledger.name()});
  Supervisor supervisor(ledger, faults, std::move(words));
  const Stopwatch stopwatch;
  std::vector<Figure> of_workload;
  try {
    of_workload = workload.kind == Workload::Kind::bank
                      ? run_bank(index, ledger, supervisor, index_options(arguments))
                      : run_keys(index, ledger, supervisor);
    require_every_page_back(index);
  } catch (const Violation& violation) {
    tell(violation.what());
    std::fputs(participant_table(activity(index)).c_str(), stderr);
    tell("failed after " + counted(supervisor.kills(), "kill") + "; the index " +
         formats::cited(name) + " is kept for inspection");
    return Status::no;
  }

  const std::vector<Figure> figures =
      report(index, ledger, supervisor, stopwatch.seconds(), of_workload);
  if (created) shmtree::remove(name);
  print(arguments.has("json")
            ? to_json(figures)
            : figure_table(figures) + "ok: no wrong answer, lost write, hang or leaked node\n");
  if (!Interruption::asked()) return Status::done;
  throw Failure(Status::failure, "interrupted before the end");
}

}  // namespace

Command stress_command() {
  return {
      .name = "stress",
      .operands = "[NAME]",
      .summary = "Try to break an index with many processes, killed as they work",
      .details =
          "Writers fill and empty the index over and over, beside scanners. Half of them descend "
          "latched and half optimistically. Every answer is checked against a ledger of "
          "acknowledged writes. At the end the index is checked and emptied, and must have two "
          "nodes left.\n"
          "With --workload bank, the writers move money between accounts in transactions, and open "
          "and close accounts. Everyone audits the total, through views and through transactions, "
          "and every acknowledged transfer must be there.\n"
          "It makes the index, with --node-bits 9 unless told otherwise, and removes it "
          "afterwards; "
          "one that exists must be empty. On a wrong answer, a hang or a leak it exits with 1 and "
          "keeps the index. A seed fixes the data and the choices, but not the scheduling.",
      .example =
          "shmtree stress --kills 1000 --stop\n"
          "shmtree stress --workload bank --kills 1000 --stop\n"
          "shmtree stress ./trial.idx --store pool --seconds 60 --max-value-size 64K",
      .options = {{"workload", "keys|bank",
                   "calls on one key, or transactions and views (default keys)"},
                  {"processes", "N", "how many write (default 8)"},
                  {"scanners", "N", "how many more only read (default 2)"},
                  {"seconds", "TIME", "end after this long (default 10, unless there is --kills)"},
                  {"kills", "N", "kill processes at random, and end after this many"},
                  {"kill", "", "kill processes at random until the time is up"},
                  {"stop", "", "stop processes at random, for up to 20 ms"},
                  {"keys", "N", "in the full index (default 10000, or 1000 in a bank)"},
                  {"max-key-size", "N", "keys have from 8 to this many bytes (default 64)"},
                  {"max-value-size", "SIZE",
                   "values have from 8 to this many bytes (default 32, or 2K in a bank)"},
                  {"seed", "N", "for the data and the choices (default random)"},
                  {"hang-after", "TIME",
                   "a process that is stuck this long has hung (default 20s)"},
                  json_option},
      .groups = {&creation_options, &attachment_options},
      .run = run_stress,
  };
}

}  // namespace shmtree::command
