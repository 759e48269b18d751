#include "tools/command/request.hpp"

#include <shmtree/admin.hpp>

#include "tools/command/input_file.hpp"
#include "tools/command/interruption.hpp"
#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"

namespace shmtree::command {

const OptionGroup range_options = {"Choosing keys",
                                   {{"from", "KEY", "this key and those above it"},
                                    {"to", "KEY", "the keys below this one"},
                                    {"prefix", "PREFIX", "the keys that start like this"}}};

const OptionGroup ttl_options = {
    "Time to live (without these, a key that is written does not expire)",
    {{"ttl", "TIME", "the key expires after this long, such as 250ms, 30s or 7d"},
     {"keep-ttl", "", "the key expires when it would have; a new one does not"}}};

namespace {

std::string read_value(const std::string& path) {
  InputFile file(path);
  std::string value;
  for (std::string_view chunk; !(chunk = file.read_chunk()).empty();) {
    if (value.size() + chunk.size() > max_value_size) {
      throw Failure(Status::bad_input, file.name() + " is too large for a value, whose limit is " +
                                           in_bytes(max_value_size));
    }
    value += chunk;
  }
  return value;
}

}  // namespace

Bounds bounds_of(const Arguments& arguments, const Notation& notation) {
  Bounds bounds;
  bounds.from = notation.key(arguments.text("from").value_or(""));
  if (const auto to = arguments.text("to")) bounds.to = notation.key(*to);
  bounds.prefix = notation.key(arguments.text("prefix").value_or(""));
  return bounds;
}

Ttl ttl_of(const Arguments& arguments) {
  arguments.allow_only_one_of({"ttl", "keep-ttl"});
  if (arguments.has("keep-ttl")) return keep_ttl;
  const std::chrono::milliseconds time = arguments.duration("ttl").value_or(forever);
  if (time.count() == 0) arguments.refuse_value("ttl", "a time of at least 1ms");
  return time;
}

std::string Request::key() const { return notation.key(arguments.operands()[1]); }

std::vector<std::string> Request::keys() const {
  std::vector<std::string> keys;
  for (const std::string& word : arguments.operands().subspan(1)) {
    // In `del NAME KEY -n`, the last word is more likely meant to hold del back than to be erased.
    if (!keys.empty() && !arguments.ends_its_options()) refuse_if_short_option(word);
    keys.push_back(notation.key(word));
  }
  return keys;
}

std::string Request::value() const {
  const std::optional<std::string> path = arguments.text("value-file");
  if (path.has_value() == (arguments.operands().size() > 2)) {
    throw UsageError(path ? "give a VALUE or --value-file, not both" : "a VALUE is missing");
  }
  if (!path) return notation.value(arguments.operands()[2]);
  arguments.allow_only_one_of({"value-file", "row-id"});
  if (in_batch && *path == "-") throw UsageError("standard input is busy with the batch itself");
  return read_value(*path);
}

Answer Request::atomically(const Steps& steps) const {
  if (transaction != nullptr) return steps(index);
  Answer answer;
  try {
    index.transact([&](Transaction& own) { answer = steps(own); });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::not_durable) throw;
    const std::string fields = answer.fields(notation, "\t");
    if (fields.empty()) throw;
    throw Error(error.code(), error.what() + ("; the answer is:" + fields));
  }
  return answer;
}

// A call that throws has no answer, while a transaction has its answers before it commits.
Answer Request::taking(const Steps& steps) const {
  return transaction == nullptr && log_status(index) ? atomically(steps) : steps(index);
}

Answer Answer::value(std::optional<std::string> value) {
  Answer answer(value.has_value());
  if (value) answer.add_value(std::move(*value));
  return answer;
}

Answer Answer::entry(std::optional<Entry> entry) {
  if (!entry) return Answer(false);
  Answer answer;
  answer.add_key(std::move(entry->key));
  answer.add_value(std::move(entry->value));
  return answer;
}

Answer Answer::number(std::string digits, bool yes) {
  Answer answer(yes);
  answer.fields_.push_back({Kind::number, std::move(digits)});
  return answer;
}

std::string Answer::fields(const Notation& notation, std::string_view between_entries) const {
  try {
    return fields_in(notation, between_entries);
  } catch (const Error& error) {
    // A pop or an exchange has happened by now, and this is the only copy of what it took.
    throw Error(error.code(), std::string(error.what()) + "; without --row-id the answer is:" +
                                  fields_in(Notation(), "\t"));
  }
}

std::string Answer::fields_in(const Notation& notation, std::string_view between_entries) const {
  std::string text;
  for (const auto& [kind, bytes] : fields_) {
    text += kind == Kind::key && !text.empty() ? between_entries : "\t";
    switch (kind) {
      case Kind::key: notation.append_key(text, bytes); break;
      case Kind::value: notation.append_value(text, bytes); break;
      case Kind::number: text += bytes; break;
    }
  }
  return text;
}

const std::string* Answer::lone_value() const {
  return fields_.size() == 1 && fields_[0].kind == Kind::value ? &fields_[0].bytes : nullptr;
}

void Answer::deliver(std::string_view text) const {
  if (!give_back_) return print_line(text);
  try {
    print_line(text);
    flush_output();
  } catch (...) {
    give_back_();
    throw;
  }
}

Status answer_once(const Command& command, const Arguments& arguments) {
  Index index = attach(arguments, command.access);
  // Until the process ends: a signal after the answer must not change the exit status.
  if (arguments.has("wait")) Interruption::watch_unless_ignored();
  const Request request{index, arguments, Notation(arguments)};
  const Answer answer = command.answer(request);

  // A value by itself needs no escapes to be told from its neighbours, only to spare a terminal.
  const std::string* value = answer.lone_value();
  if (value != nullptr && arguments.has("raw")) {
    print(*value);
  } else if (value != nullptr && request.notation.plain_values() && !output_is_terminal()) {
    answer.deliver(*value);
  } else if (const std::string fields = answer.fields(request.notation, "\n"); !fields.empty()) {
    answer.deliver(std::string_view(fields).substr(1));
  }
  if (command.access == Access::write) {
    flush_output();  // A popped entry must not be lost with the error.
    close_after_writing(index);
  }
  if (answer.yes()) return Status::done;  // Even after Ctrl-C, or a script would drop its entry.
  if (!Interruption::asked()) return Status::no;
  index.close();
  Interruption::end_process();
}

}  // namespace shmtree::command
