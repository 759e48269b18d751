#include <algorithm>

#include "tools/command/batch_transaction.hpp"
#include "tools/command/input_file.hpp"
#include "tools/command/output.hpp"
#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/line_splitter.hpp"
#include "tools/formats/words.hpp"

namespace shmtree::command {
namespace {

constexpr std::size_t max_line_size = 4 * max_value_size + (1U << 20U);

class Batch final : public formats::LineSink {
 public:
  explicit Batch(const Arguments& arguments)
      : index_(attach(arguments, Access::write_if_permitted)), notation_(arguments) {}

  void line(const formats::Line& line) override {
    std::string_view text = line.text;
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    if (line.number == 1 && text.starts_with(byte_order_mark)) {
      text.remove_prefix(byte_order_mark.size());
    }
    const std::size_t start = text.find_first_not_of(" \t");
    if (start == std::string_view::npos || text[start] == '#') return;
    std::string reply;
    try {
      reply = reply_to(line.number, formats::split_words(text));
    } catch (const std::exception& error) {
      return refuse(line.number, error);
    }
    print_line(reply);
  }

  void overlong_line(std::uint64_t number, const std::string& reason) override {
    refuse(number, Failure(Status::bad_input, reason));
  }

  [[nodiscard]] Status close() {
    flush_output();
    if (const std::optional<std::uint64_t> line = transaction_.begun_on_line()) {
      transaction_.abort();
      tell("the input ended inside the transaction of line " + std::to_string(*line) +
           ", so that has written nothing; end it with the line 'commit'");
      status_ = std::max(status_, Status::bad_input);
    }
    index_.close();
    return status_;
  }

 private:
  std::string reply_to(std::uint64_t line, std::vector<std::string> words) {
    const std::string& verb = words.front();
    if (verb != "begin" && verb != "commit" && verb != "abort") return run(std::move(words));
    // Even a faulty begin opens a transaction, lest the lines after it run by themselves.
    if (verb == "begin") transaction_.begin(index_, line);
    if (words.size() > 1) throw UsageError(verb + " stands alone on its line");
    if (verb == "commit") transaction_.commit();
    if (verb == "abort") transaction_.abort();
    return "ok";
  }

  std::string run(std::vector<std::string> words) {
    Transaction* const transaction = transaction_.current();
    const Command& command = find_command(words.front());
    if (command.answer == nullptr) {
      throw UsageError(formats::cited(command.name) + " is not available in a batch");
    }
    words.front() = "NAME";
    const Arguments arguments(command, std::move(words));
    if (const auto misplaced = arguments.words_of(attachment_options); !misplaced.empty()) {
      throw UsageError(misplaced.front() + " goes on the batch itself, not on one of its lines");
    }
    const Request request{transaction != nullptr ? *transaction : index_, arguments,
                          Notation(arguments, notation_), true, transaction};
    const Answer answer = command.answer(request);
    return (answer.yes() ? "ok" : "no") + answer.fields(request.notation);
  }

  void refuse(std::uint64_t line, const std::exception& error) {
    const auto* refusal = dynamic_cast<const Error*>(&error);
    const bool conflict = refusal != nullptr && refusal->code() == ErrorCode::conflict;
    const Failure failure = as_failure(error);
    transaction_.fail(line, conflict);
    status_ = std::max(status_, conflict ? Status::no : failure.status());
    print_line((conflict ? "conflict\tline " : "error\tline ") + std::to_string(line) + ": " +
               one_safe_line(failure.what()));
  }

  Index index_;
  BatchTransaction transaction_;
  Notation notation_;
  Status status_ = Status::done;
};

Status run_batch(const Arguments& arguments) {
  Batch batch(arguments);
  formats::LineSplitter lines(batch, max_line_size);
  InputFile input("-");
  for (std::string_view chunk; !(chunk = input.read_chunk()).empty();) {
    lines.feed(chunk);
    flush_output();  // A coprocess sends nothing more until it has its answer.
  }
  lines.finish();
  return batch.close();
}

}  // namespace

Command batch_command() {
  return {
      .name = "batch",
      .operands = "NAME",
      .summary = "Run commands from standard input on one attachment",
      .details =
          "Each line is get, put, del, add, exchange, pop, floor, ceiling, scan, count or sync, "
          "without the NAME. Each gets one line in answer, at once: 'ok' and any results, 'no', or "
          "'error' and a message, with tabs between. Blank lines and # comments get none.\n"
          "A word may be in single or double quotes. Outside single quotes, and in the results, "
          "the escapes of scan apply. An error does not stop the batch, but sets its exit status.\n"
          "The lines between 'begin' and 'commit' take effect together or not at all, and 'abort' "
          "drops them. The answer 'conflict' means that something they read has changed: send them "
          "again from 'begin'. It sets the exit status to 1. After an error or a conflict, no line "
          "runs until the commit or abort, and nothing is written.",
      .example =
          "printf 'put motto \"go on\"\\nadd visits 1\\nget motto\\n' | shmtree batch shop\n"
          "printf 'begin\\nadd ann -5\\nadd bob 5\\ncommit\\n' | shmtree batch bank",
      .groups = {&notation_options, &attachment_options},
      .run = run_batch,
  };
}

}  // namespace shmtree::command
