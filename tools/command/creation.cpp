#include "tools/command/creation.hpp"

#include "tools/command/attach.hpp"
#include "tools/command/output.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {

Index create_if_absent(const Arguments& arguments) {
  const Options options = index_options(arguments);
  if (!arguments.words_of(creation_options).empty()) {
    try {
      return Index::create(arguments.name(), options);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::already_exists) throw;
    }
  }
  Index index = Index::open_or_create(arguments.name(), options);
  report_failed_sync(index);
  warn_of_creation_options(arguments);
  return index;
}

void warn_of_creation_options(const Arguments& arguments) {
  std::string ignored;
  for (const std::string& word : arguments.words_of(creation_options)) ignored += " " + word;
  if (ignored.empty()) return;
  tell("note: ignored" + ignored + ", because " + formats::cited(arguments.name()) +
       " exists and keeps its settings; to change them, take a snapshot and restore it with "
       "these options");
}

}  // namespace shmtree::command
