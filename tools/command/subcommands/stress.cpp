#include <algorithm>
#include <random>

#include "tools/command/attach.hpp"
#include "tools/command/creation.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/interruption.hpp"
#include "tools/command/json.hpp"
#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/stress/bank.hpp"
#include "tools/command/stress/calls.hpp"
#include "tools/command/stress/random_trial.hpp"
#include "tools/command/stress/trial.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

using namespace std::chrono_literals;

enum class Choice : std::uint8_t { keys, bank, cache, queue, random };

const OptionGroup fixed_options = {
    "For every workload but random",
    {{"processes", "N", "how many write (default 8)"},
     {"scanners", "N", "how many more only read (default 2)"},
     {"kills", "N", "kill processes at random, and end after this many"},
     {"kill", "", "kill processes at random until the time is up"},
     {"stop", "", "stop processes at random, for up to 20 ms"},
     {"keys", "N", "in the full index (default 10000, or 1000 in a bank)"},
     {"max-key-size", "N", "keys have from 8 to this many bytes (default 64)"},
     {"max-value-size", "SIZE",
      "values have from 8 to this many bytes (default 32, or 2K in a bank)"}}};

const std::vector<const OptionGroup*> fixed_groups = {&fixed_options, &creation_options,
                                                      &log_options, &attachment_options};

/// What every workload is given.
struct Run {
  explicit Run(const Arguments& arguments)
      : seed(arguments.number("seed").value_or(std::random_device()())),
        duration(arguments.duration("seconds")),
        launch{.words = {std::string(stress_worker_command().name)}} {
    if (!duration && !arguments.has("kills") && !arguments.has("trials")) duration = 10s;
    launch.hang_after = arguments.duration("hang-after").value_or(launch.hang_after);
  }

  [[nodiscard]] bool is_over() const {
    return Interruption::asked() || (duration && 1s * stopwatch.seconds() >= *duration);
  }

  std::uint64_t seed;
  std::optional<std::chrono::milliseconds> duration;
  Launch launch;
  Stopwatch stopwatch;
};

std::string unused_name() { return "stress." + std::to_string(std::random_device()()); }

Status report_success(const Arguments& arguments, const Run& run, std::vector<Figure> figures) {
  const auto milliseconds = static_cast<std::uint64_t>(1000 * run.stopwatch.seconds());
  figures.insert(figures.begin(), {{"seed", run.seed}, {"milliseconds", milliseconds}});
  print(arguments.has("json")
            ? to_json(figures)
            : figure_table(figures) + "ok: no wrong answer, lost write, hang or leaked node\n");
  if (!Interruption::asked()) return Status::done;
  throw Failure(Status::failure, "interrupted before the end");
}

void add_figures(std::vector<Figure>& totals, const std::vector<Figure>& figures) {
  if (totals.empty()) {
    totals = figures;
    return;
  }
  for (std::size_t row = 0; row < totals.size(); ++row) totals[row].value += figures[row].value;
}

Status run_random(const Arguments& arguments, const Run& run) {
  for (const OptionGroup* group : fixed_groups) {
    for (const Option& option : group->options) {
      arguments.forbid({option.name}, "is not for --workload random, whose seeds choose");
    }
  }
  if (!arguments.operands().empty()) throw UsageError("--workload random takes no NAME");
  const std::optional<std::uint64_t> most_trials = arguments.number("trials", 1);
  std::vector<Figure> totals;
  std::uint64_t trials = 0;
  for (; trials == 0 || (trials != most_trials && !run.is_over()); ++trials) {
    const Scenario scenario(run.seed + (arguments.has("repeat") ? 0 : trials));
    const std::string seed = std::to_string(scenario.workload.seed);
    const Places places = places_for(scenario, unused_name());
    tell("seed " + seed + " in " + places.folder + ": " + scenario.describe());
    try {
      add_figures(totals, run_random_trial(scenario, places, run.launch, Interruption::asked));
    } catch (const std::exception& error) {
      tell(error.what());
      tell("failed in trial " + with_commas(trials + 1) + "; the index " +
           formats::cited(places.index) + " and its folder are kept, unless on a small disk");
      tell("to replay: shmtree stress --workload random --seed " + seed + " --repeat --seconds 5m");
      return Status::no;
    }
  }
  totals.insert(totals.begin(), {"trials", trials});
  return report_success(arguments, run, totals);
}

Workload workload_of(const Arguments& arguments, Choice choice) {
  using Kind = Workload::Kind;
  if (choice != Choice::cache) arguments.forbid({"evict"}, "is for --workload cache");
  const bool bank = choice == Choice::bank;
  const bool queue = choice == Choice::queue;
  const std::uint64_t writers = arguments.number("processes", 1, 512).value_or(8);
  const std::uint64_t keys =
      arguments.number("keys", bank ? Bank::branch_size : 1, Workload::most_keys)
          .value_or(bank ? 1000 : 10'000);
  const std::uint64_t value_size = arguments.size("max-value-size").value_or(bank ? 2048 : 32);
  if (value_size < Workload::least_size || value_size > max_value_size) {
    arguments.refuse_value("max-value-size", "a size from 8 to 16M");
  }
  Workload workload = {
      .kind = bank    ? Kind::bank
              : queue ? Kind::queue
                      : Kind::keys,
      .writers = writers,
      .scanners = arguments.number("scanners", queue ? 2 : 0, 512).value_or(2),
      .options = index_options(arguments),
      .keys_per_writer = (keys + writers - 1) / writers,
      .max_key_size = arguments.number("max-key-size", Workload::least_size).value_or(64),
      .max_value_size = value_size};
  if (choice == Choice::keys) choose_keys_workload(workload);
  if (choice == Choice::cache) choose_cache_workload(workload);
  return workload;
}

struct Subject {
  Index index;
  bool created;
};

Subject open_subject(const Arguments& arguments, const std::string& name, Choice choice) {
  const Options options = new_index_options(arguments, {.node_bits = 9});
  try {
    return {Index::create(name, options), true};
  } catch (const Error& error) {
    if (error.code() != ErrorCode::already_exists || !is_name_taken(name)) throw;
  }
  Index index = Index::open(name, index_options(arguments));
  if (index.count() != 0) {
    throw Failure(Status::bad_input,
                  formats::cited(name) + " has keys, and stress would erase them; give a new name");
  }
  if (evicts(index) && choice != Choice::cache) {
    throw Failure(Status::bad_input,
                  formats::cited(name) + " evicts, which only --workload cache allows for");
  }
  if (!options.log.empty()) add_log(index, options.log, options.durability);
  return {std::move(index), false};
}

void remove_subject(Index& index, const std::string& name) {
  const std::optional<LogStatus> log = log_status(index);
  shmtree::remove(name);
  index.close();
  if (log) remove_log(log->directory);
}

std::string replay_of(const Arguments& arguments, const Run& run) {
  std::string command = "shmtree stress";
  const auto add = [&](const std::string& word) {
    command +=
        word.find_first_of(" \t\"$&*;") == std::string::npos ? " " + word : " '" + word + "'";
  };
  std::ranges::for_each(arguments.operands(), add);
  if (!arguments.has("seed")) command += " --seed " + std::to_string(run.seed);
  std::ranges::for_each(arguments.words_of({"", all_options(stress_command())}), add);
  return command;
}

Status run_fixed(const Arguments& arguments, const Run& run, Choice choice) {
  arguments.forbid({"trials", "repeat"}, "is for --workload random");
  const Faults faults = {
      .kill = arguments.has("kill") || arguments.has("kills"),
      .most_kills = arguments.number("kills", 1),
      .longest_life = choice == Choice::bank || choice == Choice::queue ? 16U : 600U,
      .longest_stop = arguments.has("stop") ? 20ms : 0ms};
  Workload workload = workload_of(arguments, choice);
  workload.seed = run.seed;
  const std::string name = arguments.operands().empty() ? unused_name() : arguments.name();
  auto [index, created] = open_subject(arguments, name, choice);
  workload.take_settings_of(index);
  tell("stressing " + formats::cited(name) + " with seed " + std::to_string(workload.seed));

  Trial trial(workload, {name}, faults, run.launch);
  try {
    trial.work([&](const Index& /*index*/) { return run.is_over(); });
    trial.finish();
  } catch (const Violation& violation) {
    tell(violation.what());
    std::fputs(participant_table(activity(index)).c_str(), stderr);
    tell("failed after " + counted(trial.kills(), "kill") + "; the index " + formats::cited(name) +
         " is kept for inspection");
    tell("to replay, once that and any log are removed: " + replay_of(arguments, run));
    return Status::no;
  }

  std::vector<Figure> figures = trial.figures();
  const Statistics empty = statistics(index);
  std::ranges::copy(counters_of(empty), std::back_inserter(figures));
  figures.push_back({"nodes_used", empty.nodes_used});
  if (created) remove_subject(index, name);
  return report_success(arguments, run, figures);
}

Status run_stress(const Arguments& arguments) {
  using enum Choice;
  const Choice choice =
      arguments.choice("workload", {keys, bank, cache, queue, random}).value_or(keys);
  const Run run(arguments);
  Interruption::watch();
  return choice == random ? run_random(arguments, run) : run_fixed(arguments, run, choice);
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
          "With --workload cache, keys have a time to live, and must neither outlast it nor go "
          "before it. With --evict they may go, but no write may be refused.\n"
          "With --workload queue, the writers add jobs and sleep until they are done. The scanners "
          "sleep until one comes, and take it under a lease or pop it. None may be done twice, and "
          "no leased one lost.\n"
          "With --workload random, each trial has the next seed, which draws the index's settings, "
          "some of the calls, the order of the keys, the sizes, and the troubles: a full index, a "
          "full disk, restarts, and processes that are killed, stopped or slowed. Its files go in "
          "the folder for temporary files.\n"
          "With --log, the log is replayed in the end, and must give the same entries.\n"
          "It makes the index, with --node-bits 9 unless told otherwise, and removes it "
          "afterwards; "
          "one that exists must be empty. On a wrong answer, a hang or a leak it exits with 1 and "
          "keeps the index. A seed fixes the data and the choices, but not the scheduling.",
      .example =
          "shmtree stress --kills 1000 --stop\n"
          "shmtree stress --workload random --seconds 10m\n"
          "shmtree stress --workload bank --kills 1000 --stop\n"
          "shmtree stress --workload cache --max-size 1M --evict --keys 100000 --kill\n"
          "shmtree stress --workload queue --log ./trial.log --kills 1000\n"
          "shmtree stress ./trial.idx --store pool --seconds 60 --max-value-size 64K",
      .options = {{"workload", "keys|bank|cache|queue|random",
                   "calls on one key, transactions and views, expiry and eviction, waiting, or "
                   "what each seed draws "
                   "(default keys)"},
                  {"seconds", "TIME",
                   "end after this long (default 10, unless there is --kills or --trials)"},
                  {"trials", "N", "with --workload random, end after this many"},
                  {"repeat", "", "with --workload random, give every trial the same seed"},
                  {"seed", "N", "for the data and the choices (default random)"},
                  {"hang-after", "TIME",
                   "a process that is stuck this long has hung (default 20s)"},
                  json_option},
      .groups = fixed_groups,
      .run = run_stress,
  };
}

}  // namespace shmtree::command
