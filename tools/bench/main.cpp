// The benchmark: shmtree beside its peers, on the same keys in the same run.
#include <shmtree/shmtree.hpp>

#include <sys/utsname.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "harness/processes.hpp"
#include "peers/library.hpp"
#include "report/report.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

std::string processor_model() {
  std::ifstream processors("/proc/cpuinfo");
  for (std::string line; std::getline(processors, line);) {
    if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
  }
  return "unnamed processor";
}

std::string describe_machine() {
  utsname system{};
  uname(&system);
  const long gibibytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) >> 30U;
  return std::to_string(processor_count()) + " × " + processor_model() + ", " +
         std::to_string(gibibytes) + " GiB, " + system.sysname + ' ' + system.release + ' ' +
         system.machine + ", shmtree " + shmtree::version();
}

std::string read(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot read " + path);
  return {std::istreambuf_iterator<char>(file), {}};
}

void save(const std::filesystem::path& path, const std::string& text) {
  if (!(std::ofstream(path) << text << std::flush)) {
    throw std::runtime_error("cannot write " + path.string());
  }
}

void run_suites(const Settings& settings, Scratch& scratch, Report report) {
  const std::filesystem::path output = settings.output;
  if (!output.empty()) std::filesystem::create_directories(output);
  for (const std::string& name : settings.suites) {
    const Nanoseconds start = now();
    Contest contest = {name, settings, scratch, report.results};
    named(all_suites(), name).run(contest);
    std::cerr << name << ": done in " << rounded(to_seconds(now() - start)) << " s\n";
    if (output.empty()) continue;
    // After each suite, so that a failure in a later one loses nothing.
    save(output / "results.md", report.as_markdown());
    save(output / "results.json", report.as_json());
  }
  if (report.results.empty()) throw std::runtime_error("the filters leave nothing to run");
  if (!(std::cout << report.as_markdown() << std::flush)) {
    throw std::runtime_error("cannot write to standard output");
  }
  for (const std::string& page : settings.pages) {
    save(output / std::filesystem::path(page).filename(), report.fill_in(read(page)));
  }
}

std::atomic<pid_t> measuring_process = 0;

/// The suites run in a child, so that gigabytes of shared memory are removed however they end.
void supervise(const Settings& settings, const Report& heading) {
  Scratch scratch(settings.directory, settings.disk);
  Child child([&] { run_suites(settings, scratch, heading); });
  measuring_process = child.id();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    std::signal(signal, [](int received) { kill(measuring_process, received); });
  }
  child.join();
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  bool parsed = false;
  try {
    const auto settings = bench::parse_settings(argc, argv);
    if (!settings) return 0;
    parsed = true;
    bench::Report heading;
    heading.machine = bench::describe_machine();
    heading.repeats = settings->repeats;
    heading.command = "scripts/benchmark";
    for (int i = 1; i < argc; ++i) heading.command.append(1, ' ').append(argv[i]);
    if (bench::Library::has_release()) {
      heading.release_version = bench::Library::of(bench::release).version();
    }
    bench::supervise(*settings, heading);
    return 0;
  } catch (const bench::WrongAnswer& error) {
    std::cerr << "shmtree-benchmark: " << error.what() << '\n';
    return 1;
  } catch (const std::exception& error) {
    std::cerr << "shmtree-benchmark: " << error.what() << (parsed ? "\n" : " (see --help)\n");
    return parsed ? 3 : 2;
  }
}
