// Which stores share a file, and the life of the plain store's latch table.
#include <doctest/doctest.h>

#include <algorithm>

#include "engine/calls/index_engine.hpp"
#include "engine/file/latch_table.hpp"
#include "tests/files/samples.hpp"

namespace shmtree::testing {
namespace {

namespace fs = std::filesystem;
using Names = std::set<std::string>;

const Options mapped = every_store[1].with(small_index);
const Options pool = every_store[2].with(small_index);
const Options plain = every_store[3].with(small_index);

Options reading(Options options) {
  options.read_only = true;
  return options;
}

struct OnFile {
  [[nodiscard]] Index open(const Options& options) const {
    return Index::open(name.str(), options);
  }
  [[nodiscard]] ErrorCode refusal(const Options& options) const {
    return code_from([&] { return open(options); });
  }

  ScratchName name{Place::file};
};

TEST_CASE("shared memory takes only the mapped store") {
  const ScratchName name;
  CHECK(code_from([&] { return Index::create(name.str(), pool); }) == ErrorCode::invalid_argument);
  const Index index = Index::create(name.str(), small_index);
  CHECK(code_from([&] { return Index::open(name.str(), plain); }) == ErrorCode::invalid_argument);
}

TEST_CASE_FIXTURE(OnFile, "the mapped store and the pool write one file at once") {
  const Index index = Index::create(name.str(), mapped);
  run_children(4, [&](int i) {
    Index own = open(i % 2 == 0 ? mapped : pool);
    for (int n = i; n < 4000; n += 4) {
      own.put(sample_key(n), sample_value(n));
      own.add("count", 1);
    }
  });
  CHECK(index.get("count") == "4000");
  CHECK(expect_sound(index).keys == 4001);
}

TEST_CASE_FIXTURE(OnFile, "the plain store and the others take turns, readers included") {
  Index::create(name.str(), mapped).put("turns", "0");
  for (const Options& first : {mapped, plain, pool, plain}) {
    const Options rival = first.store == Store::plain ? mapped : plain;
    for (const Options& present : {first, reading(first)}) {
      const Index index = open(present);
      CHECK(refusal(rival) == ErrorCode::store_mismatch);
      CHECK(refusal(reading(rival)) == ErrorCode::store_mismatch);
    }
    open(first).add("turns", 1);
  }
  CHECK(open(mapped).get("turns") == "4");
  CHECK(files_beside(name) == Names{"index"});
}

TEST_CASE_FIXTURE(OnFile, "a dead writer's work can be recovered only through its own store") {
  Index::create(name.str(), mapped);
  for (const Options& used : {mapped, plain}) {
    const Options rival = used.store == Store::plain ? pool : plain;
    writer_stopped_in_a_change(name.str(), used, open(reading(used))).kill();
    CHECK(refusal(rival) == ErrorCode::store_mismatch);
    CHECK(refusal(reading(rival)) == ErrorCode::store_mismatch);
    expect_sound(open(used));
    CHECK(expect_sound(open(rival)).keys == 1);
  }
}

TEST_CASE_FIXTURE(OnFile, "a write that a kill has cut in two is finished from the latch table") {
  Options options = plain;
  options.node_bits = 16;
  Index index = Index::create(name.str(), options);
  detail::Engine& engine = detail::Engine::of(index);
  detail::Attachment& inside = engine.index;
  const auto committed = [](const detail::SaveSlot& slot) {
    return slot.target.get() != detail::Page::none;
  };
  Child writer = writer_stopped_in_a_change(name.str(), options, index);
  writer.resume();
  stop_when(
      writer, [&] { return std::ranges::any_of(engine.file.latch_table().slots(), committed); },
      "a write on its way");
  writer.kill();

  const std::vector<std::byte> rubbish(32768, std::byte{0xEE});
  inside.segment.write(inside.geometry.offset_of(detail::Page::first_leaf) + 32768, rubbish);
  const std::string value = index.get("torn").value();
  CHECK(value == std::string(100, value[0]));
  recover(index);
  CHECK(expect_sound(index).keys == 1);
}

TEST_CASE_FIXTURE(OnFile, "the latch table is there while it is needed, and goes with the index") {
  std::optional<Index> index = Index::create(name.str(), plain);
  CHECK(files_beside(name) == Names{"index", "index.latches"});
  CHECK(code_from([&] { return Index::create(name.str(), plain); }) == ErrorCode::already_exists);
  CHECK(open(plain).put("key", "value"));
  index.reset();
  CHECK(files_beside(name) == Names{"index"});

  index = open(plain);
  CHECK(remove(name.str()));
  CHECK(files_beside(name).empty());
  fill(*index, 500);
  CHECK(index->count() == 501);
}

TEST_CASE_FIXTURE(OnFile, "a file that has the latch table's name is left alone") {
  Index::create(name.str(), mapped);
  write_file(name.str() + ".latches", "someone's notes");
  CHECK(refusal(plain) == ErrorCode::already_exists);
  remove(name.str());
  CHECK(read_file(name.str() + ".latches") == "someone's notes");
}

TEST_CASE_FIXTURE(OnFile, "an index that takes another's name does not take its latch table") {
  std::optional<Index> old = Index::create(name.str(), plain);
  const EntryMap entries = fill(*old, 300);
  old->snapshot(beside(name, "snapshot"));
  Child holder = writer_stopped_in_a_change(name.str(), plain, *old);

  Index fresh = restore(name.str(), beside(name, "snapshot"), plain, IfExists::replace);
  CHECK(fresh.put("torn", "not latched here"));
  holder.kill();
  old.reset();
  CHECK(expect_sound(open(plain)).keys == entries.size() + 1);
}

TEST_CASE_FIXTURE(OnFile, "a copy over the index does not take up the latch table left there") {
  Index::create(name.str(), plain);
  fs::copy_file(name.str(), beside(name, "backup"));
  writer_stopped_in_a_change(name.str(), plain, open(reading(plain))).kill();
  fs::copy_file(beside(name, "backup"), name.str(), fs::copy_options::overwrite_existing);
  CHECK(expect_sound(open(reading(plain))).keys == 0);
  CHECK(expect_sound(open(plain)).keys == 0);
}

TEST_CASE_FIXTURE(OnFile, "a symbolic link shares the latch table, and a hard link is refused") {
  const Index index = Index::create(name.str(), plain);
  fs::create_symlink(name.str(), beside(name, "soft"));
  fs::create_hard_link(name.str(), beside(name, "hard"));
  CHECK(Index::open(beside(name, "soft"), plain).put("key", "value"));
  for (const Options& options : {plain, reading(plain)}) {
    CHECK(code_from([&] { return Index::open(beside(name, "hard"), options); }) ==
          ErrorCode::store_mismatch);
  }
}

TEST_CASE_FIXTURE(OnFile, "a dead writer's file is unclean without its latch table") {
  Index::create(name.str(), plain);
  writer_stopped_in_a_change(name.str(), plain, open(reading(plain))).kill();
  fs::remove(name.str() + ".latches");
  CHECK(refusal(plain) == ErrorCode::unclean);
  CHECK(refusal(mapped) == ErrorCode::unclean);
  CHECK(accept_unclean(name.str()).damage.empty());
  CHECK(expect_sound(open(plain)).keys == 1);
}

TEST_CASE_FIXTURE(OnFile, "processes that open and close without pause lose no write") {
  for (const Options& options : {pool, plain}) {
    remove(name.str());
    run_children(4, [&](int i) {
      for (int round = 0; round < 25; ++round) {
        Index::open_or_create(name.str(), options).add("count", 1);
        if (i == 0) expect(open(reading(options)).contains("count"), "the count has gone");
      }
    });
    fs::copy_file(name.str(), beside(name, "copy"), fs::copy_options::overwrite_existing);
    CHECK(Index::open(beside(name, "copy")).get("count") == "100");
  }
}

}  // namespace
}  // namespace shmtree::testing
