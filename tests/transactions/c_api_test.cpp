// Transactions and views through the C API.
#include <doctest/doctest.h>
#include <shmtree/shmtree.h>

#include <array>

#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {
namespace {

struct Handle : Fixture {
  Handle() { REQUIRE(shmtree_open(name.str().c_str(), nullptr, &handle) == SHMTREE_OK); }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { shmtree_close(handle); }

  shmtree_index* handle = nullptr;
};

TEST_CASE_FIXTURE(Handle, "C: a transaction commits, conflicts or is dropped") {
  std::array<shmtree_index*, 3> transactions = {};
  for (shmtree_index*& transaction : transactions) {
    REQUIRE(shmtree_begin(handle, &transaction) == SHMTREE_OK);
    CHECK(shmtree_put(transaction, "new", 3, "1", 1) == SHMTREE_OK);
  }
  const auto [blind, reading, dropped] = transactions;
  CHECK(shmtree_add(reading, "count", 5, 1, nullptr) == SHMTREE_OK);
  CHECK(shmtree_put(dropped, "dropped", 7, "1", 1) == SHMTREE_OK);
  index.put("new", "0");
  index.put("count", "7");
  CHECK(shmtree_commit(blind) == SHMTREE_OK);
  CHECK(shmtree_commit(blind) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_commit(reading) == SHMTREE_CONFLICT);
  CHECK(shmtree_commit(handle) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_commit(nullptr) == SHMTREE_INVALID_ARGUMENT);
  for (shmtree_index* transaction : transactions) shmtree_close(transaction);
  CHECK(entries_of(index) == EntryMap{{"count", "7"}, {"new", "1"}});
}

TEST_CASE_FIXTURE(Handle, "C: transact runs again after a conflict, and passes a refusal on") {
  struct Context {
    Index& index;
    int status;
    int runs = 0;
  };
  const auto body = [](void* context, shmtree_index* transaction) {
    Context& own = *static_cast<Context*>(context);
    shmtree_add(transaction, "count", 5, 100, nullptr);
    if (++own.runs == 1) own.index.add("count", 1);
    return own.status;
  };
  for (const int status : {static_cast<int>(SHMTREE_OK), -7}) {
    Context context{index, status};
    CHECK(shmtree_transact(handle, body, &context) == status);
    CHECK(context.runs == 2);
  }
  CHECK(index.get("count") == "102");
}

TEST_CASE_FIXTURE(Handle, "C: a view keeps its instant, shows in the statistics, and can expire") {
  index.put("key", "old");
  shmtree_index* view = nullptr;
  REQUIRE(shmtree_view(handle, &view) == SHMTREE_OK);
  index.put("key", "new");
  std::string value(3, '\0');
  CHECK(shmtree_get(view, "key", 3, value.data(), 3, nullptr) == SHMTREE_OK);
  CHECK(value == "old");
  CHECK(shmtree_erase(view, "key", 3) == SHMTREE_READ_ONLY);
  shmtree_statistics figures{};
  CHECK(shmtree_stat(handle, &figures, sizeof figures) == SHMTREE_OK);
  CHECK(figures.views == 1);
  CHECK(figures.view_bytes == index.node_size());
  CHECK(shmtree_set_view_limit(handle, 1) == SHMTREE_OK);
  CHECK(shmtree_get(view, "key", 3, value.data(), 3, nullptr) == SHMTREE_VIEW_EXPIRED);
  shmtree_close(view);
}

}  // namespace
}  // namespace shmtree::testing
