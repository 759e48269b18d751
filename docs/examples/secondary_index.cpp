// A secondary index over a table that lives elsewhere. Each key is (city, temperature, row-id): the
// row-id keeps equal readings apart, and a query is a scan between two keys.
#include <shmtree/keys.hpp>
#include <shmtree/shmtree.hpp>

#include <iostream>
#include <random>
#include <vector>

using shmtree::encode_key;
using shmtree::Index;

struct Reading {
  std::string city;
  double celsius;
};

// WHERE city = ? AND celsius >= ? AND celsius < ? ORDER BY celsius
std::vector<std::uint64_t> find_rows(const Index& index, std::string_view city, double low,
                                     double high) {
  std::vector<std::uint64_t> rows;
  for (const auto entry :
       index.scan({.from = encode_key(city, low), .to = encode_key(city, high)})) {
    rows.push_back(shmtree::decode_row_id(entry.value));
  }
  return rows;
}

int main() try {
  const std::vector<Reading> table = {{"Oslo", 3.5},  {"Lima", 1.0},  {"Oslo", -12.0},
                                      {"Oslo", -0.5}, {"Oslo", 18.0}, {"Oslo", 3.5}};

  const std::string name = "readings-" + std::to_string(std::random_device()());
  Index index = Index::create(name);
  for (std::uint64_t row = 0; row < table.size(); ++row) {
    index.put_row_id(encode_key(table[row].city, table[row].celsius, row), row);
  }

  // Any process could open the index by its name and ask the same.
  const auto rows = find_rows(Index::open(name, {.read_only = true}), "Oslo", -5, 5);
  shmtree::remove(name);

  for (const std::uint64_t row : rows) {
    std::cout << "row " << row << ": " << table[row].city << ' ' << table[row].celsius << '\n';
  }
  return rows == std::vector<std::uint64_t>{3, 0, 5} ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
