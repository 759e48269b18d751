#include "tools/command/creation.hpp"

#include <shmtree/admin.hpp>

#include "libshm/failure.hpp"
#include "libshm/segment.hpp"
#include "tools/command/attach.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {

const OptionGroup log_options = {
    "Surviving a restart",
    {{"log", "DIRECTORY", "keep a log of every write there, from which the index can come back"},
     {"durability", "write|sync",
      "a write is on the disk when it returns (the default), or only by the next sync"}}};

namespace {

/// Opening it as an index could already rebuild it.
std::optional<shm::Segment> what_has_the_name(const std::string& name) {
  try {
    return shm::Segment::open(name, shm::Access::read_only);
  } catch (const shm::Failure&) {
    return std::nullopt;  // The library will say what is wrong, if anything is.
  }
}

void tell_of_log(const Arguments& arguments, const std::string& deed, const Index& index) {
  const std::optional<LogStatus> log = log_status(index);
  if (!log || arguments.has("quiet")) return;
  tell(deed + " log in " + formats::cited(log->directory) + ", with durability " +
       std::string(name_of(log->durability)));
}

void add_log_or_explain(Index& index, std::string_view directory, Durability durability) {
  try {
    add_log(index, directory, durability);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::already_exists || log_status(index)) throw;
    throw Error(error.code(),
                formats::cited(index.name()) + " exists and has no log, while " +
                    formats::cited(directory) +
                    " has that of an earlier index; to bring that one back, give "
                    "another NAME or remove this one, or else choose another directory");
  }
}

/// For when the name is taken, or the directory has a log.
Index open_with_log(const Arguments& arguments, const Options& options) {
  const std::optional<shm::Segment> old = what_has_the_name(arguments.name());
  Index index = old ? Index::open(arguments.name(), index_options(arguments))
                    : Index::open_or_create(arguments.name(), options);
  const std::optional<LogStatus> had = log_status(index);
  const bool keeps_durability = had && !arguments.has("durability");
  const Durability durability = keeps_durability ? had->durability : options.durability;
  if (!had || durability != had->durability || !is_only_unwritable(index)) {
    add_log_or_explain(index, options.log, durability);
  }

  const std::string name = formats::cited(arguments.name());
  if (const std::optional<LogStatus> log = log_status(index);
      index.removed() && log && !log->failure.empty()) {
    tell_of_log(arguments, name + " has no room to be rebuilt, and can only be read from its",
                index);
  } else if (!old || old->removed() || index.removed()) {
    tell_of_log(arguments,
                "brought " + name + " back, with " + counted(index.count(), "key") + ", from its",
                index);
  } else {
    tell_of_log(arguments, name + (had ? " exists, and keeps its" : " exists, and now has a"),
                index);
  }
  return index;
}

}  // namespace

Options new_index_options(const Arguments& arguments, Options defaults) {
  Options options = index_options(arguments, defaults);
  options.log = arguments.path("log");
  if (options.log.empty()) arguments.forbid({"durability"}, "needs --log");
  options.durability = arguments.choice("durability", {Durability::write, Durability::sync})
                           .value_or(options.durability);
  return options;
}

bool is_only_unwritable(const Index& index) {
  const std::optional<LogStatus> log = log_status(index);
  return log && !log->failure.empty() && log->pending_bytes == 0;
}

bool is_name_taken(const std::string& name) { return what_has_the_name(name).has_value(); }

Index create_if_absent(const Arguments& arguments) {
  const Options options = new_index_options(arguments);
  if (!arguments.words_of(creation_options).empty() || !options.log.empty()) {
    try {
      Index index = Index::create(arguments.name(), options);
      tell_of_log(arguments, "created " + formats::cited(arguments.name()) + " and its", index);
      return index;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::already_exists && error.code() != ErrorCode::busy) throw;
    }
  }
  Index index = options.log.empty() ? Index::open_or_create(arguments.name(), options)
                                    : open_with_log(arguments, options);
  report_disk_failures(index);
  warn_of_creation_options(arguments);
  return index;
}

void warn_of_creation_options(const Arguments& arguments) {
  std::string ignored;
  for (const std::string& word : arguments.words_of(creation_options)) ignored += " " + word;
  if (ignored.empty()) return;
  tell("note: ignored" + ignored + ", because " + formats::cited(arguments.name()) +
       " exists and keeps its settings; to change them, take a snapshot and restore it with "
       "these options" +
       (arguments.has("evict") ? ", or see 'shmtree eviction --help'" : ""));
}

}  // namespace shmtree::command
