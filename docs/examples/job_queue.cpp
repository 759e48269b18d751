// A priority queue that survives the killing of any worker. A job goes from "ready" to "running" to
// "done", each step in one transaction, and a worker's replacement goes on where it left off.
#include <shmtree/keys.hpp>
#include <shmtree/shmtree.hpp>

#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <iostream>
#include <map>
#include <thread>

using shmtree::encode_key;
using shmtree::Index;
using shmtree::Transaction;

constexpr int producers = 4;
constexpr int consumers = 4;
constexpr int jobs_each = 5000;
constexpr int jobs = producers * jobs_each;

// The count is written with the job, so no job is skipped or made twice.
bool produce_one(Transaction& queue, int producer) {
  if (queue.get(encode_key("made", producer)) == std::to_string(jobs_each)) return false;
  const std::int64_t number = queue.add(encode_key("made", producer), 1);
  const std::int64_t priority = number % 10;
  const std::string job = std::to_string(producer) + "/" + std::to_string(number);
  queue.put(encode_key("ready", priority, job), job);
  return true;
}

// The job that this consumer had when it was killed, or else the most urgent one.
std::optional<std::string> claim(Transaction& queue, int consumer) {
  if (auto job = queue.get(encode_key("running", consumer))) return job;
  const auto ready = queue.pop_first(encode_key("ready"));
  if (!ready) return std::nullopt;
  queue.put(encode_key("running", consumer), ready->value);
  return ready->value;
}

void consume(const Index& index, int consumer) {
  while (index.get("finished") != std::to_string(jobs)) {
    const auto job = index.transact([&](Transaction& queue) { return claim(queue, consumer); });
    if (!job) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      continue;
    }
    // Do the job here. A kill makes it start again, but it is recorded as done only once.
    index.transact([&](Transaction& queue) {
      queue.erase(encode_key("running", consumer));
      queue.add(encode_key("done", *job), 1);
      queue.add("finished", 1);
    });
  }
}

pid_t start(const Index& index, int worker) {
  const pid_t process = fork();
  if (process < 0) throw std::runtime_error("cannot fork");
  if (process > 0) return process;
  if (worker < producers) {
    while (index.transact([&](Transaction& queue) { return produce_one(queue, worker); })) continue;
  } else {
    consume(index, worker);
  }
  _exit(0);
}

int main() try {
  const std::string name = "jobs-" + std::to_string(getpid());
  const Index index = Index::create(name);
  shmtree::remove(name);  // Our children inherit the handle. Without a name, it goes when we do.

  std::map<pid_t, int> workers;
  for (int worker = 0; worker < producers + consumers; ++worker) {
    workers[start(index, worker)] = worker;
  }
  int replaced = 0;
  for (int status = 0, process = 0; (process = wait(&status)) > 0;) {
    if (!WIFSIGNALED(status)) continue;
    const int worker = workers[process];
    workers[start(index, worker)] = worker;
    ++replaced;
  }

  int done_once = 0;
  for (const auto [job, times] : index.scan({.prefix = encode_key("done")})) {
    done_once += times == "1";
  }
  std::cout << done_once << " of " << jobs << " jobs were done exactly once, and " << replaced
            << " workers were killed\n";
  return done_once == jobs ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
