// A priority queue shared by producer and consumer processes. A job's key is ("job", priority,
// producer, number), so pop_first takes the most urgent one, and no two consumers get the same.
#include <shmtree/keys.hpp>
#include <shmtree/shmtree.hpp>

#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <iostream>
#include <thread>

using shmtree::encode_key;
using shmtree::Index;

constexpr int producers = 4;
constexpr int consumers = 4;
constexpr int jobs_each = 5000;

void produce(Index& queue, int producer) {
  for (int number = 0; number < jobs_each; ++number) {
    const int priority = number % 10;
    queue.put(encode_key("job", priority, producer, number), "the job's payload");
  }
  queue.add("finished producers", 1);
}

void consume(Index& queue) {
  while (true) {
    // Read before the pop: if they had all finished by then, an empty queue stays empty.
    const bool finished = queue.get("finished producers") == std::to_string(producers);
    if (const auto job = queue.pop_first(encode_key("job"))) {
      const auto [kind, priority, producer, number] =
          shmtree::decode_key<std::string, int, int, int>(job->key);
      queue.add(encode_key("runs", producer, number), 1);
    } else if (finished) {
      return;
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
}

int main() try {
  const std::string name = "jobs-" + std::to_string(getpid());
  Index queue = Index::create(name);
  shmtree::remove(name);  // Our children inherit the handle. Without a name, it goes when we do.

  for (int child = 0; child < producers + consumers; ++child) {
    const pid_t process = fork();
    if (process < 0) throw std::runtime_error("cannot fork");
    if (process > 0) continue;
    child < producers ? produce(queue, child) : consume(queue);
    return 0;
  }
  while (wait(nullptr) > 0) continue;

  int run_once = 0;
  for (const auto [key, runs] : queue.scan({.prefix = encode_key("runs")})) run_once += runs == "1";
  std::cout << run_once << " of " << producers * jobs_each << " jobs ran exactly once\n";
  return run_once == producers * jobs_each ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
