// The log through the C API.
#include <doctest/doctest.h>
#include <shmtree/shmtree.h>

#include "tests/c_api/fixture.hpp"
#include "tests/log/logged.hpp"

namespace shmtree::testing {
namespace {

shmtree_statistics statistics_in_c(shmtree_index* index) {
  shmtree_statistics figures = {};
  REQUIRE(shmtree_stat(index, &figures, sizeof figures) == SHMTREE_OK);
  return figures;
}

TEST_CASE("a C program creates an index with a log, and brings it back") {
  const Logged logged;
  const char* const name = logged.name.c_str();
  shmtree_options options = c_api_test::with_flags(SHMTREE_CREATE | SHMTREE_MANUAL_CHECKPOINTS);
  options.log = logged.directory.c_str();
  options.durability = SHMTREE_DURABILITY_SYNC;
  shmtree_index* index = nullptr;
  REQUIRE(shmtree_open(name, &options, &index) == SHMTREE_OK);
  CHECK(shmtree_put(index, "key", 3, "value", 5) == SHMTREE_OK);
  CHECK(statistics_in_c(index).log_pending_bytes > 0);
  CHECK(shmtree_sync(index) == SHMTREE_OK);
  CHECK(statistics_in_c(index).log_pending_bytes == 0);
  CHECK(statistics_in_c(index).log_bytes > 0);
  CHECK(shmtree_checkpoint(index) == SHMTREE_OK);
  CHECK(statistics_in_c(index).log_bytes == 0);
  CHECK(statistics_in_c(index).checkpoint_bytes > 0);
  CHECK(statistics_in_c(index).checkpoint_time_ms > 0);
  shmtree_close(index);

  CHECK(shmtree_remove(name) == SHMTREE_OK);
  options.flags = 0;
  REQUIRE(shmtree_open(name, &options, &index) == SHMTREE_OK);
  int found = 0;
  CHECK(shmtree_contains(index, "key", 3, &found) == SHMTREE_OK);
  CHECK(found == 1);
  shmtree_close(index);
  CHECK(shmtree_remove_log(options.log) == SHMTREE_BUSY);
  CHECK(shmtree_remove(name) == SHMTREE_OK);
  CHECK(shmtree_remove_log(options.log) == SHMTREE_OK);
  CHECK(shmtree_remove_log(options.log) == SHMTREE_NOT_FOUND);
}

TEST_CASE("a C program adds a log, and bad arguments are refused") {
  const MemoryFolder folder;
  const std::string directory = folder.path("log");
  const c_api_test::Fixture fixture;
  shmtree_index* const index = fixture.index;
  CHECK(shmtree_checkpoint(index) == SHMTREE_INVALID_ARGUMENT);
  shmtree_log_report report;
  CHECK(shmtree_log_status(index, &report, sizeof report) == SHMTREE_NOT_FOUND);
  CHECK(shmtree_log_status(index, &report, 8) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_log_status(index, nullptr, sizeof report) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_add_log(index, nullptr, SHMTREE_DURABILITY_WRITE) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_add_log(index, "", SHMTREE_DURABILITY_WRITE) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_add_log(index, directory.c_str(), 256) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_remove_log(nullptr) == SHMTREE_INVALID_ARGUMENT);
  CHECK(SHMTREE_IS_ERROR(shmtree_remove_log("")));
  CHECK(shmtree_add_log(index, directory.c_str(), SHMTREE_DURABILITY_WRITE) == SHMTREE_OK);
  fixture.put("key", "value");
  CHECK(statistics_in_c(index).log_bytes > 0);
  CHECK(statistics_in_c(index).log_pending_bytes == 0);
}

}  // namespace
}  // namespace shmtree::testing
