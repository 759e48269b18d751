// The yardstick of scripts/measure-load: reads KEY,VALUE lines into memory, and then prints how
// many seconds it takes to put them one by one.
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <string>
#include <vector>

int main(int count, char** words) try {
  if (count != 2) throw std::invalid_argument("usage: api_inserts NAME < ROWS");
  std::string text;
  std::array<char, 65536> chunk{};
  while (const std::size_t size = std::fread(chunk.data(), 1, chunk.size(), stdin)) {
    text.append(chunk.data(), size);
  }
  std::vector<shmtree::EntryView> rows;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rows.push_back({line.substr(0, line.find(',')), line.substr(line.find(',') + 1)});
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
  }

  const auto start = std::chrono::steady_clock::now();
  shmtree::Index index = shmtree::Index::create(words[1]);
  for (const auto& [key, value] : rows) index.put(key, value);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  std::printf("%f\n", elapsed.count());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
