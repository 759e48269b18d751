// What the command line asks for.
#pragma once

#include <optional>

#include "peers/peer.hpp"

namespace bench {

struct Settings {
  Names suites;

  // Where one of these is empty, each suite makes its own choice.
  Names peers;
  Names workloads;
  Names keys;
  std::vector<unsigned> processes;
  std::vector<std::size_t> value_sizes;

  std::uint64_t count = 1'000'000;
  std::uint64_t operations = 0;
  unsigned repeats = 3;
  double seconds = 0.2;
  double pass_seconds = 6;
  double transfer_seconds = 1;
  unsigned kills = 300;
  std::string directory = "/dev/shm";
  std::string disk;
  std::string output;
  Names pages;
};

/// Returns nothing after printing the help. Throws std::logic_error for bad usage.
std::optional<Settings> parse_settings(int argc, char** argv);

}  // namespace bench
