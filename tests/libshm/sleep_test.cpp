// Sleeping on a shared word, and waking from another process.
#include "libshm/sleep.hpp"

#include <doctest/doctest.h>

#include <list>

#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;
using Word = std::atomic<std::uint32_t>;

/// Longer than the test's deadline, so that a lost wake-up is a failure.
constexpr std::chrono::hours forever(1);
constexpr std::uint32_t player_count = 3;
constexpr std::uint32_t turn_count = 600;

const EntryPoint player("player", [](const Arguments& arguments) {
  const auto position = static_cast<std::uint32_t>(std::stoul(arguments[1]));
  // Each maps the word through a view that starts somewhere else.
  const std::uint64_t before = position * mapping_alignment;
  const Mapping view = Segment::open(arguments[0], Access::read_write)
                           .map(player_count * mapping_alignment - before, before + sizeof(Word));
  Word& turn = *reinterpret_cast<Word*>(view.data() + before);
  for (std::uint32_t mine = position; mine < turn_count; mine += player_count) {
    for (std::uint32_t seen = turn; seen != mine; seen = turn) sleep_on(turn, seen, forever);
    turn = mine + 1;
    wake_all(turn);
  }
});

TEST_CASE("processes take turns with no wake-up lost, wherever they have mapped the word") {
  const ScratchName scratch(each_place());
  create_segment(scratch.str(), (player_count + 1) * mapping_alignment);
  std::list<Subprocess> players;
  for (std::uint32_t position = 0; position < player_count; ++position) {
    players.emplace_back(player, Arguments{scratch.str(), std::to_string(position)});
  }
  for (Subprocess& process : players) REQUIRE(process.succeeds());
}

const EntryPoint short_sleeper("short sleeper", [](const Arguments& arguments) {
  const SharedVariable<Word> word(arguments[0]);
  sleep_on(*word, 1, forever);
  sleep_on(*word, 0, std::chrono::microseconds(0));
  sleep_on(*word, 0, std::chrono::microseconds(-1));
  sleep_on(*word, 0, std::chrono::microseconds(100));
});

TEST_CASE("a sleep ends by itself if the word differs or the limit passes") {
  const ScratchName scratch;
  create_segment(scratch.str());
  CHECK(Subprocess(short_sleeper, {scratch.str()}).succeeds());
}

TEST_CASE("a sleeper waits in the kernel rather than polling") {
  const ScratchName scratch;
  const SharedVariable<Word> word(scratch);
  wake_all(*word);
  const std::chrono::milliseconds span(100);
  const auto end = std::chrono::steady_clock::now() + span;
  int sleeps = 0;
  for (; std::chrono::steady_clock::now() < end; ++sleeps) sleep_on(*word, 0, span);
  CHECK(sleeps <= 3);
}

}  // namespace
}  // namespace shm
