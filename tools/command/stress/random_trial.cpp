#include "tools/command/stress/random_trial.hpp"

#include <filesystem>

#include "libshm/utf8_path.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/stress/trial.hpp"

namespace shmtree::command {
namespace {

/// A round is measured in work, so that it is much the same on a busy host. This ends a slow trial.
constexpr double longest_seconds = 6;

std::uint64_t work_done(const Ledger& ledger) {
  return ledger.total_of(&WorkerRecord::writes) +
         ledger.total_of(&WorkerRecord::log_allowance) / 1024;
}

void play(Trial& trial, const Scenario& scenario, const std::function<bool()>& is_interrupted) {
  Dice dice(scramble(scenario.workload.seed, 3));
  const Stopwatch stopwatch;
  const auto is_late = [&] { return stopwatch.seconds() > longest_seconds; };
  for (std::uint64_t round = 0; round < scenario.rounds && !is_late() && !is_interrupted();
       ++round) {
    const std::uint64_t goal = work_done(trial.ledger()) + scenario.round_length;
    const bool crashes = scenario.workload.kind == Workload::Kind::keys && !dice.one_in(4);
    trial.work(
        [&](const Index& /*index*/) { return work_done(trial.ledger()) > goal || is_late(); },
        crashes);
    if (!crashes) trial.examine();
    trial.restart();
  }
  trial.finish();
}

}  // namespace

Places places_for(const Scenario& scenario, const std::string& name) {
  const std::string folder =
      shm::utf8_text(std::filesystem::temp_directory_path() / ("shmtree-" + name));
  return {.index = scenario.is_in_file ? folder + "/index" : name,
          .log = scenario.workload.has_log ? folder + "/log" : "",
          .folder = folder};
}

std::vector<Figure> run_random_trial(const Scenario& scenario, const Places& places,
                                     const Launch& launch,
                                     const std::function<bool()>& is_interrupted) {
  std::filesystem::create_directory(shm::utf8_path(places.folder));
  std::unique_ptr<shm::SmallDisk> disk;
  if (scenario.workload.disk_may_fill) disk = shm::SmallDisk::mount(places.folder);
  Options options = scenario.workload.options;
  options.log = places.log;
  Index::create(places.index, options);

  Trial trial(scenario.workload, places, scenario.faults, launch, disk.get());
  play(trial, scenario, is_interrupted);
  shmtree::remove(places.index);
  disk.reset();
  std::filesystem::remove_all(shm::utf8_path(places.folder));
  return trial.figures();
}

}  // namespace shmtree::command
