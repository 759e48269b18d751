// Beginning, committing and retrying transactions, and opening views.
#include "engine/handle/transaction.hpp"
#include "engine/attachment/retries.hpp"

#include <shmtree/admin.hpp>

#include <algorithm>
#include <exception>
#include <utility>

#include "engine/handle/checked_calls.hpp"
#include "engine/handle/logging.hpp"
#include "engine/transaction/transaction_engine.hpp"
#include "engine/view/view_engine.hpp"
#include "libshm/name.hpp"

namespace shmtree {
namespace {

using namespace detail;

std::shared_ptr<IndexEngine> as_index(const std::shared_ptr<Engine>& engine, const char* wanted) {
  if (engine->kind != Engine::Kind::index) {
    throw Error(ErrorCode::invalid_argument,
                std::string(wanted) + " starts from the index, not from a transaction or a view");
  }
  return std::static_pointer_cast<IndexEngine>(engine);
}

TransactionEngine& as_transaction(const Index& handle) {
  Engine& engine = Engine::of(handle);
  if (engine.kind != Engine::Kind::transaction) {
    throw Error(ErrorCode::invalid_argument,
                "only a transaction can be committed; begin one first");
  }
  return static_cast<TransactionEngine&>(engine);
}

/// A first conflict is usually over already. After more, rivals draw apart by random and longer
/// waits.
constexpr unsigned tries_at_once = 4;

void back_off(const Attachment& index, Deadline& deadline, Retries& conflicts) {
  constexpr unsigned most_doublings = 7;
  constexpr std::chrono::microseconds first_wait{16};
  const bool has_time = conflicts.has_time_for_another();
  if (conflicts.count() <= tries_at_once) return;
  if (!has_time) {
    throw_timeout(index, "a transaction on " + index.title() + " to commit: it met " +
                             std::to_string(conflicts.count()) +
                             " conflicts; read less in it, or allow more time");
  }
  const unsigned doublings = std::min(conflicts.count() - tries_at_once, most_doublings);
  const auto longest = first_wait * (1U << doublings);
  deadline.sleep_for(std::chrono::microseconds(shm::unique_number() % longest.count()));
}

}  // namespace

void detail::commit(const Index& transaction) {
  TransactionEngine& engine = as_transaction(transaction);
  Deadline deadline(engine.index);
  if (!engine.try_commit(deadline)) engine.require_open();
}

void Transaction::commit() { detail::commit(*this); }
Transaction Index::begin_transaction() const {
  return Transaction(
      Index(std::make_shared<TransactionEngine>(as_index(engine_, "a transaction"))));
}

void Index::run_until_committed(void (*function)(void*, Transaction&), void* context) const {
  Deadline deadline(engine_->index);
  for (Retries conflicts(engine_->index, deadline, 1);;
       back_off(engine_->index, deadline, conflicts)) {
    Transaction transaction = begin_transaction();
    const std::shared_ptr<Engine> in_case_it_is_closed = transaction.engine_;
    TransactionEngine& engine = as_transaction(transaction);
    try {
      function(context, transaction);
      if (engine.committed() || engine.try_commit(deadline)) return;
    } catch (...) {
      // The unwinding of a cancelled thread is no C++ exception, and must go on.
      if (!std::current_exception() || engine.is_consistent(deadline)) throw;
    }
  }
}

View Index::view() const { return View(Index(make_view(as_index(engine_, "a view")))); }

void set_view_limit(Index& index, std::uint64_t bytes) {
  IndexEngine::of(index).set_view_limit(bytes);
  save_settings_in_log(IndexEngine::of(index));
}

void upgrade(Index& index) {
  IndexEngine& engine = IndexEngine::of(index);
  Deadline deadline(engine.index);
  engine.upgrade(deadline);
}

}  // namespace shmtree
