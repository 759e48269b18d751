// The instructions of each call, which callgrind counts from the C function's entry to its return.
// The index is filled at full speed, and only trials/counted_calls.cpp runs under callgrind.
#include <fstream>

#include "harness/processes.hpp"
#include "harness/scratch.hpp"
#include "peers/library.hpp"
#include "trials/trials.hpp"

namespace bench {
namespace {

/// Valgrind has too little address space for the default.
constexpr std::uint64_t max_index_bytes = std::uint64_t{16} << 30U;

Measurement read_dump(const std::filesystem::path& file, std::uint64_t calls) {
  constexpr std::string_view trigger = "desc: Trigger: Client Request: ";
  constexpr std::string_view totals = "totals: ";
  Measurement measurement = {.workload = "", .unit = "instructions"};
  std::ifstream dump(file);
  for (std::string line; std::getline(dump, line);) {
    if (line.starts_with(trigger)) measurement.workload = line.substr(trigger.size());
    if (line.starts_with(totals)) measurement.value = std::stod(line.substr(totals.size()));
  }
  if (measurement.workload.empty() || measurement.value == 0) {
    throw std::runtime_error("callgrind counted nothing; the library must have its symbols");
  }
  measurement.value /= static_cast<double>(calls);
  return measurement;
}

}  // namespace

Measurements count_instructions(const ClientPeer& peer, const Library& library, const Site& site,
                                const Records& records) {
  const auto server = peer.create({.site = site, .max_bytes = max_index_bytes});
  const KeyList& keys = records.in_load_order;
  Values values(records.shape.value_size, 1);
  {
    const auto client = server->attach();
    for (std::size_t i = 0; i < keys.size(); ++i) client->put(keys[i], values.of(keys[i]));
  }

  const std::uint64_t calls = keys.size() / 50;
  const std::string dumps = site.directory / "callgrind";
  const std::string complaint = site.directory / "complaint";
  Child([&] {
    std::vector<std::string> command = {"valgrind",
                                        "--tool=callgrind",
                                        "--quiet",
                                        "--vgdb=no",
                                        "--log-file=" + dumps + ".log",
                                        "--callgrind-out-file=" + dumps};
    for (const std::string function :
         {"get", "get_many", "scan", "count", "put", "erase", "add", "compare_and_swap",
          "pop_first", "begin", "commit", "close"}) {
      command.push_back("--toggle-collect=shmtree_" + function);
    }
    command.insert(command.end(),
                   {program_directory() / "counted-calls", library.path(), site.index_name,
                    std::to_string(keys.size()), std::to_string(calls), complaint});
    become(command);
  }).join();
  if (std::ifstream file(complaint); file) {
    throw WrongAnswer(std::string(std::istreambuf_iterator<char>(file), {}));
  }

  Measurements measurements;
  for (int part = 1; std::filesystem::exists(dumps + "." + std::to_string(part)); ++part) {
    measurements.push_back(read_dump(dumps + "." + std::to_string(part), calls));
  }
  return measurements;
}

}  // namespace bench
