#include <doctest/doctest.h>

#include "tests/formats/checks.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/words.hpp"

namespace shmtree::formats::testing {
namespace {

using namespace std::string_view_literals;

std::string dump(std::string_view header, std::string_view data) {
  return std::string("VERSION=3\n").append(header).append("HEADER=END\n").append(data) +
         "DATA=END\n";
}

TEST_CASE("A line is a key as it stands, and blank lines count but are not keys") {
  gives(" a \n\nB\r\n\"c\"\r\\n", lines, {{" a ", "1"}, {"B", "3"}, {"\"c\"", "4"}, {"\\n", "5"}});
}

TEST_CASE("A byte-order mark says how to decode, unless the encoding is raw") {
  gives("\xef\xbb\xbfé", lines, {{"é", "1"}});
  gives("\xff\xfe\xe9\0\r\0\n\0\x3d\xd8\x00\xde"sv, lines, {{"é", "1"}, {"😀", "2"}});
  gives("\xfe\xff\0\xe9"sv, {.encoding = "latin-1"}, {{"é", "1"}});
  gives("\xff\xfe\0\0\xe9\0\0\0"sv, lines, {{"é", "1"}});
  gives("\xef\xbb\xbf\xff", {.encoding = "raw"}, {{"\xef\xbb\xbf\xff", "1"}});
}

TEST_CASE("An encoding is never guessed, and the message names the flag") {
  says(read("tea\ncaf\xe9\n", lines).bad_rows, 2, "--encoding windows-1252");
  gives("\x80 5", {.encoding = "windows-1252"}, {{"€ 5", "1"}});
  says(read("a\0\n\0"sv, lines).fault, 1, "--encoding utf-16le");
  says(read("\0a\0\n"sv, lines).fault, 1, "--encoding utf-16be");
  says(read("\xff\xfe"
            "a\0\n\0b"sv,
            lines)
           .fault,
       2, "cut short");
  says(read("a", {.encoding = "klingon"}).fault, 1, "unknown encoding");
  says(read("\x1f\x8b\x08\x08", csv).fault, 1, "zcat");
}

TEST_CASE("A long line is refused before its end has come, and the next is read") {
  const ReadOptions options = {.format = Format::lines, .max_line_size = 4};
  says(read("abcde", options, 1).bad_rows, 1, "limit of 4 bytes, which --max-line-size sets");
  CHECK(read("abcd\nabcde\nz", options, 2).rows == Rows{{"abcd", "1"}, {"z", "3"}});
  says(read("k,\"a\nb\nc\nd\n", {.format = Format::csv, .max_line_size = 6}).fault, 1,
       "not closed");
}

TEST_CASE("CSV cells keep their spaces, quotes and line breaks") {
  gives(" a , b \n\"c\r\nd\",\"e\"\"\"\n5\" disk,\n", csv,
        {{" a ", " b "}, {"c\r\nd", "e\""}, {"5\" disk", ""}});
}

TEST_CASE("The delimiter of a CSV file is found, or asked for") {
  gives("a;1,5\nb;2\n", csv, {{"a", "1,5"}, {"b", "2"}});
  gives("a,x;y\nb,z\n", csv, {{"a", "x;y"}, {"b", "z"}});
  gives("\"a,b\";\"c,d\"\n", csv, {{"a,b", "c,d"}});
  gives("a,\"b;c\n;\n;\"\n", csv, {{"a", "b;c\n;\n;"}});
  gives("a\t1\n", csv, {{"a", "1"}});
  gives("a|1\n", csv, {{"a", "1"}});
  gives("a,x|y\n", csv, {{"a", "x|y"}});
  gives("sep=;\r\na;1,5\r\n", csv, {{"a", "1,5"}});
  says(read("a;1,5\nb;2,5\n", csv).fault, 1, "--delimiter");
  gives("a;1,5\n", {.format = Format::csv, .delimiter = ';'}, {{"a", "1,5"}});
}

TEST_CASE("A header is found below a title, however its names are written") {
  const ReadOptions options = by_name(Format::csv, "Größe", "unit price");
  gives("Prices, March\n\nUNIT_PRICE; GRÖSSE \n1,5;S\n;\n", options, {{"S", "1,5"}});
  gives("\"Best\" prices\nGröße,\"Unit\nPrice\"\nS,2\n", options, {{"S", "2"}});
  gives("Prices,,\nsize,price,\nS,2,\n", {.format = Format::csv, .header = true}, {{"S", "2"}});
  gives("id,ID\n1,2\n", by_name(Format::csv, "ID", "id"), {{"2", "1"}});
  says(read("Title\nsize,cost\nS,2\n", options).fault, 2, "this row has 'size', 'cost'");
  says(read("Id,ID,v\n", by_name(Format::csv, "id", "v")).fault, 1, "columns 1 and 2");
}

TEST_CASE("A row of the wrong width is bad, and its neighbours are not") {
  const Reading reading = read("a,1\n\"b\nb\",2\nc,3,5\nd,4,\n", csv);
  says(reading.bad_rows, 4, "3 cells");
  CHECK(reading.rows == Rows{{"a", "1"}, {"b\nb", "2"}, {"d", "4"}});
  says(read("a,1\nb\n", csv).bad_rows, 2, "the value is in column 2");
  says(read("a,1,x\n", csv).notes, 1, "--value-column");
}

TEST_CASE("What is kept against appearances gets one note") {
  says(read("a\nb \n c\n", lines).notes, 2, "nothing is trimmed");
  says(read("a, 1\nb, 2\n", csv).notes, 1, "nothing is trimmed");
  says(read("Report,\na,1\n", csv).notes, 1, "--header");
}

TEST_CASE("A TSV file with another delimiter is read if its header proves it, or else refused") {
  gives("k;v\na;1\n", by_name(Format::tsv, "k", "v"), {{"a", "1"}});
  says(read("a;1\n", tsv).bad_rows, 1, "--delimiter");
}

TEST_CASE("A stray quote never swallows rows silently") {
  says(read("a,\"1\"x\nb,2\n", csv).bad_rows, 1, "--quoting none");
  says(read("a,1\nb,\"2\nc,3\n", csv).fault, 2, "never closed");
  says(read("a,\"1\nb,2\nc,\"3\"\n", csv).fault, 1, "on line 3");
}

TEST_CASE("TSV is read as scan prints it, or with a header as a spreadsheet saves it") {
  gives("a\\tb\t\\x00\\\\\\n\n", tsv, {{"a\tb", std::string("\0\\\n"sv)}});
  says(read("a\tC:\\Users\n", tsv).bad_rows, 1, "--quoting none");
  says(read("\"a\"\t1\n\"b\"\t2\n", tsv).notes, 1, "--quoting quotes");
  const ReadOptions headed = by_name(Format::tsv, "k", "v");
  gives("k\tv\n\"a\tb\nc\"\tC:\\Users\n", headed, {{"a\tb\nc", "C:\\Users"}});
  says(read("k\tv\na\tC:\\temp\n", headed).bad_rows, 2, "--quoting backslash");
  says(read("a\t1\n", {}).notes, 1, "--format tsv");
}

TEST_CASE("An mdb dump is recognised, in hex or in print") {
  gives(dump("format=bytevalue\nmapsize=1\n", " 00Ff\n \n 61\n\n"), {},
        {{std::string("\0\xff"sv), ""}, {"a", ""}});
  gives(dump("format=print\n", " a\\\\b\n \\5c\\0a \n"), {}, {{"a\\b", "\\\n "}});
}

TEST_CASE("The bare backslashes of an old mdb_dump are read, or the doubt is told") {
  gives(dump("format=print\n", " [\\]\n \\\\\\01\\41\n"), {}, {{"[\\]", "\\\\\x01\\41"}});
  const std::string late = dump("format=print\n", " \\\\\n \\x\n");
  says(read(late, {}).notes, 4, "--bare-backslashes");
  says(read(late, {}).fault, 5, "line 4 was misread");
  gives(late, {.bare_backslashes = true}, {{"\\\\", "\\x"}});
}

TEST_CASE("A dump that an index cannot hold is refused by the name of its flag") {
  for (const std::string flag :
       {"duplicates=1", "dupsort=1", "dupfixed=1", "integerkey=1", "reversekey=1", "type=hash"}) {
    const Reading reading = read(dump(flag + "\n", " 61\n 62\n"), {});
    says(reading.fault, 2, flag);
    CHECK(reading.rows.empty());
  }
}

TEST_CASE("Several databases are not merged unasked") {
  const std::string both = dump("database=a\n", " 61\n 31\n") + dump("database=b\n", " 62\n 32\n");
  says(read(both, {}).fault, 9, "--database");
  gives(both + dump("dupsort=1\n", " 63\n 33\n"), {.database = "b"}, {{"b", "2"}});
  says(read(both, {.database = "c"}).fault, 12, "no database named 'c'");
}

TEST_CASE("A dump cut at any byte is refused, and gives no partial value") {
  const std::string whole = dump("", " 61\n 313233\n");
  for (std::size_t size = 0; size + 1 < whole.size(); ++size) {
    const Reading reading = read(whole.substr(0, size), {.format = Format::mdb});
    CHECK_FALSE(reading.fault.empty());
    CHECK((reading.rows.empty() || reading.rows == Rows{{"a", "123"}}));
  }
}

TEST_CASE("Escapes leave text alone and disarm the rest") {
  CHECK(escaped("é😀\"\\\t\x1b\x7f\xc2\x9b\xc0\x80") == R"(é😀"\\\t\x1b\x7f\xc2\x9b\xc0\x80)");
  CHECK(abridged("ééé", 2) == "éé…");
}

TEST_CASE("A quote groups a word only from its start") {
  using Words = std::vector<std::string>;
  CHECK(split_words(R"( put O'Brien "a \"b\"\n" 'c\d' e\ f "" )") ==
        Words{"put", "O'Brien", "a \"b\"\n", "c\\d", "e f", ""});
  CHECK_THROWS_WITH(static_cast<void>(split_words("get 'a")), "a quote is never closed");
}

}  // namespace
}  // namespace shmtree::formats::testing
