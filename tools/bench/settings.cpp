#include "settings.hpp"

#include <boost/program_options.hpp>

#include <charconv>
#include <iomanip>
#include <iostream>
#include <sstream>

#include "harness/workload.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

namespace options = boost::program_options;

constexpr const char* introduction = R"(Usage: scripts/benchmark [OPTION...]
       scripts/benchmark page [OPTION...]     measures and rewrites the manual's figures
       scripts/benchmark python [OPTION...]   measures the Python module

Measures shmtree beside its peers, and prints the results as Markdown. A LIST has
commas between its names, or is "all". With a filter and no --suites, only the
main suite runs. For one cell:

  scripts/benchmark --peers shmtree,lmdb --workloads get --keys random --processes 1

)";

/// Takes an option's argument, or throws what the option needs.
using Parser = std::function<void(const std::string& text)>;

Names split(const std::string& list) {
  Names names;
  std::istringstream stream(list);
  for (std::string name; std::getline(stream, name, ',');) names.push_back(name);
  return names;
}

Names names_of(const auto& table) {
  Names names;
  for (const auto& row : table) names.emplace_back(row.name);
  return names;
}

/// They come out in the order of `known`.
Parser names(Names& chosen, const Names& known) {
  return [&chosen, known](const std::string& list) {
    const Names given = list == "all" ? known : split(list);
    for (const std::string& name : given) {
      if (lets_through(known, name)) continue;
      std::string message = "has no '" + name + "'; choose from";
      for (const std::string& choice : known) message += ' ' + choice;
      throw std::invalid_argument(message);
    }
    chosen = known;
    std::erase_if(chosen, [&](const std::string& name) { return !lets_through(given, name); });
  };
}

template <class Number>
Parser number(Number& chosen, std::type_identity_t<Number> least,
              std::type_identity_t<Number> most) {
  return [&chosen, least, most](const std::string& text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), chosen);
    if (error == std::errc() && *end == '\0' && least <= chosen && chosen <= most) return;
    std::ostringstream message;
    message << "takes a number from " << least << " to " << most << ", not '" << text << "'";
    throw std::invalid_argument(message.str());
  };
}

template <class Number>
Parser numbers(std::vector<Number>& chosen, unsigned least, unsigned most) {
  return [&chosen, least, most](const std::string& list) {
    for (const std::string& text : split(list)) number(chosen.emplace_back(), least, most)(text);
  };
}

Parser path(std::string& chosen) {
  return [&chosen](const std::string& text) { chosen = text; };
}

options::options_description options_for(Settings& settings) {
  options::options_description all("Options", 100);
  const auto add = [&](const char* name, const char* argument, const Parser& parse,
                       const char* help) {
    const auto take = [=](const std::string& text) {
      try {
        parse(text);
      } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(std::string("--") + name + ' ' + error.what());
      }
    };
    all.add_options()(name, options::value<std::string>()->value_name(argument)->notifier(take),
                      help);
  };
  Names workloads = names_of(all_workloads());
  for (const Suite& suite : all_suites()) {
    workloads.insert(workloads.end(), suite.own_workloads.begin(), suite.own_workloads.end());
  }
  add("suites", "LIST", names(settings.suites, names_of(all_suites())),
      "the suites to run (default: all but the large ones)");
  add("peers", "LIST", names(settings.peers, names_of(all_peers())), "in place of a suite's own");
  add("workloads", "LIST", names(settings.workloads, workloads), "only these");
  add("keys", "LIST", names(settings.keys, {"random", "ascending", "words", "urls", "sessions"}),
      "only these key sets: random, ascending, words, urls, sessions");
  add("processes", "N,...", numbers(settings.processes, 1, 512), "in place of a suite's own");
  add("value-sizes", "N,...", numbers(settings.value_sizes, 8, SHMTREE_MAX_VALUE_SIZE),
      "for the suites `values` and `sizes`");
  add("count", "N", number(settings.count, 1000, 100'000'000),
      "keys in a database, from which the other amounts follow (default: 1000000)");
  add("repeats", "N", number(settings.repeats, 1, 1000), "runs of each cell (default: 3)");
  add("operations", "N", number(settings.operations, 1, 1'000'000'000),
      "in a run of a mix (at most), a counter or a service (default: twice --count)");
  add("seconds", "S", number(settings.seconds, 0.001, 3600),
      "time cap on a run of a mix or of scans (default: 0.2)");
  add("pass-seconds", "S", number(settings.pass_seconds, 0.001, 3600),
      "time cap on a pass over --count keys (default: 6)");
  add("transfer-seconds", "S", number(settings.transfer_seconds, 0.001, 3600),
      "length of a run of transfers (default: 1)");
  add("kills", "N", number(settings.kills, 1, 1'000'000),
      "at each size in `recovery` (default: 300)");
  add("directory", "PATH", path(settings.directory),
      "for the peers' files; should be a tmpfs (default: /dev/shm)");
  add("disk", "PATH", path(settings.disk),
      "for logs and durable peers; not a tmpfs (default: the build folder)");
  add("output", "PATH", path(settings.output), "also write results.md and results.json here");
  all.add_options()("page", options::value(&settings.pages)->value_name("FILE"),
                    "write a copy of this page to --output, with its tables filled in");
  all.add_options()("help", "print this help");
  return all;
}

void print_help(const options::options_description& known) {
  const auto print = [](const auto& row) {
    std::cout << "  " << std::left << std::setw(20) << row.name << row.description << '\n';
  };
  std::cout << introduction << known << "\nSuites:\n";
  for (const Suite& suite : all_suites()) {
    print(suite);
    if (suite.own_workloads.empty()) continue;
    std::cout << std::setw(22) << ""
              << "its workloads:";
    for (const std::string& name : suite.own_workloads) std::cout << ' ' << name;
    std::cout << '\n';
  }
  std::cout << "\nPeers:\n";
  std::ranges::for_each(all_peers(), print);
  std::cout << "\nWorkloads:\n";
  std::ranges::for_each(all_workloads(), print);
}

Names default_suites(const Settings& settings) {
  const bool filtered = !settings.peers.empty() || !settings.workloads.empty() ||
                        !settings.keys.empty() || !settings.processes.empty();
  if (filtered) return {"main"};
  std::vector<Suite> suites = all_suites();
  std::erase_if(suites,
                [](const Suite& suite) { return suite.description.starts_with("(large)"); });
  return names_of(suites);
}

}  // namespace

std::optional<Settings> parse_settings(int argc, char** argv) {
  Settings settings;
  const options::options_description known = options_for(settings);
  const options::positional_options_description none;
  options::variables_map given;
  options::store(options::command_line_parser(argc, argv).options(known).positional(none).run(),
                 given);
  if (given.count("help") != 0) {
    print_help(known);
    return std::nullopt;
  }
  options::notify(given);
  if (settings.suites.empty()) settings.suites = default_suites(settings);
  if (settings.operations == 0) settings.operations = 2 * settings.count;
  if (settings.disk.empty()) settings.disk = program_directory();
  if (!settings.pages.empty() && settings.output.empty()) {
    throw std::invalid_argument("--page needs --output");
  }
  return settings;
}

}  // namespace bench
