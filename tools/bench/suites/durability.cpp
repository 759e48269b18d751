// What a log costs, on a real disk.
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include "harness/clock.hpp"
#include "suites/contest.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

/// Leaves a log with a fresh checkpoint and a snapshot of the same keys, and no index.
void save_and_remove(const Records& records, const std::string& name, const std::string& log,
                     const std::filesystem::path& snapshot) {
  auto index = shmtree::Index::create(name);
  Values values(records.shape.value_size, 1);
  for (std::size_t i = 0; i < records.shape.count; ++i) {
    index.put(records.in_load_order[i], values.of(records.in_load_order[i]));
  }
  shmtree::add_log(index, log, shmtree::Durability::write);
  index.snapshot(snapshot);
  shmtree::remove(name);
}

}  // namespace

void compare_durable_writes(const Settings& settings, Scratch& scratch, Results& results) {
  Contest contest("durable", settings, results, {"shmtree", "lmdb", "sqlite"});
  for (const unsigned processes : contest.processes({1, 8})) {
    contest.compare_passes(
        {"sessions", std::max(settings.count / 500, processes), 100, processes}, {"insert"},
        [&] { return Setup{.site = scratch.new_site_on_disk(), .durable = true}; },
        settings.repeats);
  }
}

void compare_logged_writes(const Settings& settings, Scratch& scratch, Results& results) {
  Contest contest("logged", settings, results, {"shmtree-sync", "shmtree"});
  for (Shape shape :
       {Shape{"random", settings.count, 8, 1}, {"sessions", settings.count, 100, 2}}) {
    for (const unsigned processes : contest.processes({shape.processes})) {
      shape.processes = processes;
      contest.compare_passes(
          shape, {"insert", "update", "rewrite"}, [&] { return Setup{scratch.new_site_on_disk()}; },
          settings.repeats);
    }
  }
}

void compare_restarts(const Settings& settings, Scratch& scratch, Results& results) {
  Settings unfiltered = settings;  // Neither way means anything without the other.
  unfiltered.peers.clear();
  Contest contest("restart", unfiltered, results, {"log", "snapshot"});
  const Site site = scratch.new_site_on_disk();
  const std::string log = site.directory / "log";
  const std::filesystem::path snapshot = site.directory / "snapshot";
  const Records records({"random", settings.large_count(), 8, 1});
  save_and_remove(records, site.index_name, log, snapshot);

  contest.take_turns(records.shape, settings.repeats, [&](const std::string& source) {
    const Nanoseconds start = now();
    const shmtree::Index index = source == "log"
                                     ? shmtree::Index::open(site.index_name, {.log = log})
                                     : shmtree::restore(site.index_name, snapshot);
    const double seconds = to_seconds(now() - start);
    records.audit(1, [&](const EntryVisitor& visit) {
      for (const auto& [key, value] : index.scan()) visit(key, value);
    });
    shmtree::remove(site.index_name);
    return Measurements{{"restart", "seconds", seconds}};
  });
  std::filesystem::remove_all(site.directory);
}

}  // namespace bench
