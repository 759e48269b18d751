// A redis-server of the benchmark's own, which has no TCP port and saves nothing.
#include <hiredis.h>
#include <sys/un.h>

#include "harness/processes.hpp"
#include "peers/peer.hpp"

namespace bench {
namespace {

using Connection = std::unique_ptr<redisContext, decltype(&redisFree)>;
using Reply = std::unique_ptr<redisReply, decltype(&freeReplyObject)>;

std::string_view text_of(const redisReply& reply) { return {reply.str, reply.len}; }

Connection connect_to(const std::string& socket) {
  Connection connection(redisConnectUnix(socket.c_str()), redisFree);
  if (!connection) throw std::bad_alloc();
  return connection;
}

class RedisSession final : public Session {
 public:
  explicit RedisSession(const std::string& socket) : connection_(connect_to(socket)) {
    call({"PING"});
  }

  std::string_view get(std::string_view key, std::span<char> buffer) override {
    return copy_into(buffer, text_of(*call({"GET", key})));
  }
  void put(std::string_view key, std::string_view value) override { call({"SET", key, value}); }

  void get_many(std::span<shmtree_lookup> lookups) override {
    add_word("MGET");
    for (const shmtree_lookup& lookup : lookups) add_word(as_text(lookup.key, lookup.key_size));
    const Reply values = call({});
    for (std::size_t i = 0; i < lookups.size(); ++i) {
      const std::span buffer(static_cast<char*>(lookups[i].buffer), lookups[i].buffer_size);
      lookups[i].value_size = copy_into(buffer, text_of(*values->element[i])).size();
    }
  }

  std::int64_t increment(std::string_view key, std::int64_t ttl_ms) override {
    if (ttl_ms == 0) return call({"INCR", key})->integer;
    // Two commands in one round trip, which spares Redis a script or a transaction.
    append({"INCR", key});
    const std::int64_t sum = call({"PEXPIRE", key, std::to_string(ttl_ms), "NX"})->integer;
    receive();
    return sum;
  }
  void put_with_ttl(std::string_view key, std::string_view value, std::int64_t ttl_ms) override {
    call({"SET", key, value, "PX", std::to_string(ttl_ms)});
  }

  void push(std::string_view queue, std::string_view job) override { call({"RPUSH", queue, job}); }
  std::string_view pop(std::string_view queue, std::span<char> buffer, int seconds) override {
    if (seconds == 0) return copy_into(buffer, text_of(*call({"LPOP", queue})));
    const Reply reply = call({"BLPOP", queue, std::to_string(seconds)});
    return reply->elements == 2 ? copy_into(buffer, text_of(*reply->element[1])) : "";
  }

  void visit_all(const Visitor& visit) override {
    std::string cursor = "0";
    do {
      const Reply step = call({"SCAN", cursor, "COUNT", "100"});
      cursor = text_of(*step->element[0]);
      const std::span keys(step->element[1]->element, step->element[1]->elements);
      if (keys.empty()) continue;
      add_word("MGET");
      for (const redisReply* key : keys) add_word(text_of(*key));
      const Reply values = call({});
      for (std::size_t i = 0; i < keys.size(); ++i) {
        const redisReply& value = *values->element[i];
        if (value.type != REDIS_REPLY_NIL) visit(text_of(*keys[i]), text_of(value));
      }
    } while (cursor != "0");
  }
  bool expires(std::string_view key) override { return call({"PTTL", key})->integer > 0; }

 private:
  void add_word(std::string_view word) {
    words_.push_back(word.data());
    sizes_.push_back(word.size());
  }

  /// Ends a command with these words. It is sent when a reply is next needed.
  void append(std::initializer_list<std::string_view> words) {
    for (const std::string_view word : words) add_word(word);
    require(redisAppendCommandArgv(connection_.get(), static_cast<int>(words_.size()),
                                   words_.data(), sizes_.data()));
    words_.clear();
    sizes_.clear();
  }

  /// The oldest reply that has not been received.
  Reply receive() {
    void* received = nullptr;
    require(redisGetReply(connection_.get(), &received));
    Reply reply(static_cast<redisReply*>(received), freeReplyObject);
    if (reply->type == REDIS_REPLY_ERROR) {
      throw std::runtime_error("Redis: " + std::string(text_of(*reply)));
    }
    return reply;
  }

  Reply call(std::initializer_list<std::string_view> words) {
    append(words);
    return receive();
  }

  void require(int status) const {
    if (status != REDIS_OK) throw std::runtime_error(std::string("Redis: ") + connection_->errstr);
  }

  Connection connection_;
  std::vector<const char*> words_;
  std::vector<std::size_t> sizes_;
};

}  // namespace

Attach create_redis(const Setup& setup) {
  const std::string socket = setup.directory + "/socket";
  if (socket.size() >= sizeof(sockaddr_un::sun_path)) {
    throw std::runtime_error(socket + " is too long for a socket; choose a shorter --directory");
  }
  constexpr std::uint64_t bytes_when_empty = 1U << 20U;
  const std::uint64_t limit = setup.evicts ? setup.max_bytes + bytes_when_empty : 0;
  const auto server = std::make_shared<Child>([&] {
    become({"redis-server", "--port", "0", "--unixsocket", socket, "--unixsocketperm", "700",
            "--dir", setup.directory, "--logfile", "log", "--save", "", "--maxmemory",
            std::to_string(limit), "--maxmemory-policy", "allkeys-lru"});
  });
  server->await([&] { return connect_to(socket)->err == 0; });
  return [server, socket] { return std::make_unique<RedisSession>(socket); };
}

}  // namespace bench
