// A table of readings and a secondary index, which no kill can set at odds: a row and its entry
// change in one transaction. An entry's key is (city, temperature, row-id): the row-id keeps equal
// readings apart, and a query is a scan between two keys.
//
// Given the name of an index, it uses and keeps that one, so that several can run and be killed.
#include <shmtree/keys.hpp>
#include <shmtree/shmtree.hpp>

#include <iostream>
#include <random>

using shmtree::encode_key;
using shmtree::Index;

std::string row_key(std::uint64_t row) { return "row/" + encode_key(row); }

void set_reading(const Index& index, std::uint64_t row, std::string_view city, double celsius) {
  const std::string reading = encode_key(city, celsius);
  index.transact([&](shmtree::Transaction& both) {
    if (const auto old = both.exchange(row_key(row), reading)) {
      both.erase("city/" + *old + encode_key(row));
    }
    both.put_row_id("city/" + reading + encode_key(row), row);
  });
}

// WHERE city = ? AND celsius >= ? AND celsius < ? ORDER BY celsius
void print_rows(const Index& index, std::string_view city, double low, double high) {
  const std::string from = "city/" + encode_key(city, low);
  const std::string to = "city/" + encode_key(city, high);
  for (const auto entry : index.scan({.from = from, .to = to})) {
    const std::uint64_t row = shmtree::decode_row_id(entry.value);
    const auto [place, celsius] =
        shmtree::decode_key<std::string, double>(index.get(row_key(row)).value());
    std::cout << "row " << row << ": " << place << ' ' << celsius << '\n';
  }
}

bool index_matches_table(const Index& index) {
  for (const auto [key, value] : index.scan({.prefix = "city/"})) {
    const std::uint64_t row = shmtree::decode_row_id(value);
    if (key != "city/" + index.get(row_key(row)).value_or("") + encode_key(row)) return false;
  }
  return index.count({.prefix = "city/"}) == index.count({.prefix = "row/"});
}

int main(int count, char** words) try {
  std::mt19937 random(std::random_device{}());
  const std::string name = count > 1 ? words[1] : "readings-" + std::to_string(random());
  const Index index = Index::open_or_create(name);
  if (count == 1) shmtree::remove(name);  // Without a name, it goes when we do.

  for (int change = 0; change < 20'000; ++change) {
    const double celsius = static_cast<double>(random() % 500) / 10 - 20;
    set_reading(index, random() % 100, random() % 2 == 0 ? "Oslo" : "Lima", celsius);
  }

  const shmtree::View instant = index.view();  // Others may be writing still.
  print_rows(instant, "Oslo", -5, 5);
  return index_matches_table(instant) ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
