// Where the benchmark keeps its databases.
#pragma once

#include <filesystem>
#include <string>

#include "peers/peer.hpp"

namespace bench {

/// A new directory, and a family of index names. Everything in both goes with it.
class Scratch : Pinned {
 public:
  explicit Scratch(const std::filesystem::path& parent);
  ~Scratch();

  Site new_site(std::uint64_t capacity_bytes = 0);

 private:
  std::filesystem::path directory_;
  std::string name_prefix_;
  unsigned sites_ = 0;
};

}  // namespace bench
