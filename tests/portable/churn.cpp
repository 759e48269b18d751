#include "tests/portable/churn.hpp"

#include "tests/support/subprocess.hpp"
#include "tools/command/stress/calls.hpp"
#include "tools/command/stress/process.hpp"

namespace shmtree::testing {
namespace {

using namespace command;

const EntryPoint churner("churner", [](const Arguments& arguments) {
  run_process(Ledger(arguments[0]), std::stoull(arguments[1]));
});

Places created(const Places& places, Options options) {
  options.log = places.log;
  Index::create(places.index, options);
  return places;
}

}  // namespace

Workload churn_workload(const Options& options) {
  const std::uint64_t node_size = std::uint64_t{1} << options.node_bits;
  const std::uint64_t longest_key = max_key_size(options.node_bits);
  Workload workload = {.seed = seed(),
                       .writers = 8,
                       .scanners = 2,
                       .options = options,
                       .keys_per_writer = 128,
                       .min_key_size = longest_key / 4,
                       .max_key_size = longest_key,
                       .max_value_size = 64,
                       .boundary_odds = 16,
                       .largest_boundary = 6 * node_size};
  choose_keys_workload(workload);
  return workload;
}

Churn::Churn(const Workload& workload, const Faults& faults, Place place)
    : name_(place),
      places(created({name_.str(), workload.has_log ? log_.str() : ""}, workload.options)),
      trial(workload, places, faults, {churner.words(), emulator(), default_deadline}) {}

void Churn::work_until(const std::function<bool(const Index&)>& condition, bool crashes) {
  const auto end = std::chrono::steady_clock::now() + 5 * default_deadline +
                   std::chrono::seconds(setting("SHMTREE_CHURN_SECONDS", 0));
  trial.work(
      [&](const Index& index) {
        expect(std::chrono::steady_clock::now() < end, "the churn has not done what it should");
        return condition(index);
      },
      crashes);
}

}  // namespace shmtree::testing
