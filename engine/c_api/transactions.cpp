// The C functions for transactions and views.
#include <shmtree/admin.hpp>

#include "engine/c_api/handle.hpp"
#include "engine/handle/transaction.hpp"

using namespace shmtree;
using namespace shmtree::c_api;

namespace {

static_assert(SHMTREE_MAX_TRANSACTION_SIZE == max_transaction_size);

/// How a function's wish not to commit gets out of transact().
struct Refusal {
  int status;
};

}  // namespace

int shmtree_begin(shmtree_index* index, shmtree_index** transaction) {
  return guarded([&] {
    shmtree_index*& result = cleared(transaction, "transaction");
    result = new shmtree_index{unwrap(index).begin_transaction()};
    return SHMTREE_OK;
  });
}

int shmtree_commit(shmtree_index* transaction) {
  return guarded([&] {
    detail::commit(required(transaction, "transaction").index);
    return SHMTREE_OK;
  });
}

int shmtree_transact(shmtree_index* index,
                     int (*function)(void* context, shmtree_index* transaction), void* context) {
  return guarded([&]() -> int {
    const auto& body = required(function, "function");
    try {
      unwrap(index).transact([&](Transaction& transaction) {
        shmtree_index handle{std::move(transaction)};
        if (const int status = body(context, &handle); status != SHMTREE_OK) throw Refusal{status};
      });
    } catch (const Refusal& refusal) {
      return refusal.status;
    }
    return SHMTREE_OK;
  });
}

int shmtree_view(shmtree_index* index, shmtree_index** view) {
  return guarded([&] {
    shmtree_index*& result = cleared(view, "view");
    result = new shmtree_index{unwrap(index).view()};
    return SHMTREE_OK;
  });
}

int shmtree_set_view_limit(shmtree_index* index, uint64_t bytes) {
  return guarded([&] {
    set_view_limit(unwrap(index), bytes);
    return SHMTREE_OK;
  });
}

int shmtree_upgrade(shmtree_index* index) {
  return guarded([&] {
    upgrade(unwrap(index));
    return SHMTREE_OK;
  });
}
