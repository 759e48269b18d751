#include "tools/command/load/destination.hpp"

#include <algorithm>
#include <deque>
#include <functional>
#include <iterator>

#include "libshm/child_process.hpp"
#include "tools/command/attach.hpp"
#include "tools/command/load/row_batch.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

class NoDestination final : public Destination {
 public:
  void add(const formats::Row& /*row*/) override { ++tally_.rows; }
  void flush() override {}
};

class ThisProcess final : public Destination {
 public:
  ThisProcess(Index& index, const Treatment& treatment) : index_(index), treatment_(treatment) {}

  void add(const formats::Row& row) override { batch_.add(row); }

  void flush() override {
    RowBatch::unpack(batch_.bytes(), rows_);
    batch_.clear();
    apply(index_, rows_, treatment_, tally_);
  }

 private:
  Index& index_;
  Treatment treatment_;
  RowBatch batch_;
  UnpackedRows rows_;
};

/// It reads nothing but the times that it is to keep, so it cannot tell which keys were there.
class OneTransaction final : public Destination {
 public:
  OneTransaction(const Index& index, const Treatment& treatment)
      : transaction_(index.begin_transaction()), treatment_(treatment) {}

  void add(const formats::Row& row) override {
    const std::optional<Ttl> ttl = treatment_.ttl_for(row);
    try {
      transaction_.put(row.key, row.value, ttl.value_or(forever));
      if (!ttl) transaction_.erase(row.key);  // It finds the put, and so need not read the index.
    } catch (const Error& error) {
      if (error.code() != ErrorCode::transaction_too_large) throw;
      throw Failure(Status::bad_input, "the input is too large for --atomic: after " +
                                           counted(rows_, "row") + " it has reached the limit of " +
                                           in_bytes(max_transaction_size) +
                                           "; divide it, or load it without --atomic");
    }
    ++rows_;
  }

  void flush() override {}

  void finish() override {
    try {
      transaction_.commit();
    } catch (const Error& error) {
      if (error.code() == ErrorCode::not_durable) tally_.rows = rows_;
      throw;
    }
    tally_.rows = rows_;
    transaction_.close();  // It would keep the index open.
  }

  void finish_early() override { transaction_.close(); }

 private:
  Transaction transaction_;
  Treatment treatment_;
  std::uint64_t rows_ = 0;
};

/// All the rows of one key go to one worker, which is what keeps them in order.
class WorkerProcesses final : public Destination {
 public:
  WorkerProcesses(const Arguments& arguments, std::size_t count) : batches_(count) {
    std::vector<std::string> words = arguments.words_of(attachment_options);
    words.emplace(words.begin(), load_worker_command().name);
    std::ranges::copy(arguments.words_of(ttl_options), std::back_inserter(words));
    if (arguments.has("delete")) words.emplace_back("--delete");
    words.insert(words.end(), {"--", arguments.name()});
    while (workers_.size() < count) workers_.emplace_back(words, shm::ChildProcess::Streams::piped);
  }

  void add(const formats::Row& row) override {
    batches_[std::hash<std::string_view>()(row.key) % batches_.size()].add(row);
  }

  void flush() override {
    for (std::size_t worker = 0; worker < workers_.size(); ++worker) {
      if (!workers_[worker].write(batches_[worker].bytes())) collect();
      batches_[worker].clear();
    }
  }

  void finish() override {
    flush();
    collect();
  }

 private:
  /// Adds up what the workers did, and throws the first one's failure.
  void collect() {
    for (shm::ChildProcess& worker : workers_) worker.close_input();
    std::optional<Failure> failure;
    for (; !workers_.empty(); workers_.pop_front()) {
      const std::string report = workers_.front().read_to_end();
      const shm::ChildProcess::Ending ending = workers_.front().wait();
      std::vector<std::string_view> fields = split(report, '\n');
      fields.resize(3);
      tally_.rows += parse_integer<std::uint64_t>(fields[0]).value_or(0);
      tally_.present += parse_integer<std::uint64_t>(fields[1]).value_or(0);
      if (failure || (ending.exited && ending.number == 0)) continue;
      failure.emplace(Status::failure, fields[2].empty() ? "a worker process died; load again"
                                                         : std::string(fields[2]));
    }
    if (failure) throw Failure(*failure);
  }

  std::deque<shm::ChildProcess> workers_;
  std::vector<RowBatch> batches_;
};

}  // namespace

std::unique_ptr<Destination> no_destination() { return std::make_unique<NoDestination>(); }

std::unique_ptr<Destination> this_process(Index& index, const Treatment& treatment) {
  return std::make_unique<ThisProcess>(index, treatment);
}

std::unique_ptr<Destination> one_transaction(const Index& index, const Treatment& treatment) {
  return std::make_unique<OneTransaction>(index, treatment);
}

std::unique_ptr<Destination> worker_processes(const Arguments& arguments, std::size_t count) {
  return std::make_unique<WorkerProcesses>(arguments, count);
}

}  // namespace shmtree::command
