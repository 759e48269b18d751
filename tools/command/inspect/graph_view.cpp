// Each node is a table: its page number, its keys and its fence. Children hang from their keys, and
// a dashed arrow leads to the right sibling.
#include <map>

#include "tools/command/figures.hpp"
#include "tools/command/inspect/views.hpp"
#include "tools/command/quantities.hpp"

namespace shmtree::command {
namespace {

constexpr std::size_t keys_shown_at_each_end = 3;

/// Graphviz reads these labels as XML, and then replaces backslash sequences such as \N.
std::string label_text(std::string_view text) {
  std::string label;
  for (std::size_t place = 0; place < text.size(); ++place) {
    const std::string_view three = text.substr(place, 3);
    if (three == "\uFFFE" || three == "\uFFFF") {  // UTF-8, but not allowed in XML.
      label += three == "\uFFFE" ? R"(\\xef\\xbf\\xbe)" : R"(\\xef\\xbf\\xbf)";
      place += 2;
      continue;
    }
    switch (text[place]) {
      case '&': label += "&amp;"; break;
      case '<': label += "&lt;"; break;
      case '>': label += "&gt;"; break;
      case '"': label += "&quot;"; break;
      case ']': label += "&#93;"; break;
      case '\\': label += R"(\\)"; break;
      default: label += text[place];
    }
  }
  return label;
}

std::string cell(std::string_view text, const std::string& attributes = "") {
  return "<td" + attributes + ">" + label_text(text) + "</td>";
}

std::string node_name(std::uint64_t page) { return "page" + std::to_string(page); }

std::vector<std::string> leaf_cells(const PageInfo& leaf, Speller spell) {
  std::vector<std::string> cells;
  for (const SlotInfo& slot : leaf.slots) {
    if (!slot.deleted) cells.push_back(cell(spell(slot.key)));
  }
  if (cells.size() > 2 * keys_shown_at_each_end + 1) {
    const std::size_t omitted = cells.size() - 2 * keys_shown_at_each_end;
    cells.erase(cells.begin() + keys_shown_at_each_end + 1, cells.end() - keys_shown_at_each_end);
    cells[keys_shown_at_each_end] = cell("… " + counted(omitted, "more key"));
  }
  return cells;
}

/// A leaf's keys run down the page, and a branch's across it.
std::string table_rows(const Outline& outline, const PageInfo& page, Speller spell) {
  const std::vector<Outline::Branch> branches = outline.branches_of(page);
  const std::string span =
      " colspan=\"" + std::to_string(std::max<std::size_t>(branches.size(), 1)) + '"';
  const std::string title =
      "page " + std::to_string(page.page) + ", " + std::string(name_of(page.kind));
  std::string rows = "<tr>" + cell(title, span + R"( port="head" bgcolor="#dbe7f5")") + "</tr>";
  if (page.kind == PageKind::leaf) {
    for (const std::string& key : leaf_cells(page, spell)) rows += "<tr>" + key + "</tr>";
    return rows + "<tr>" + cell("fence " + spell(page.fence), R"( bgcolor="#f0f0f0")") + "</tr>";
  }
  std::string keys;
  for (const auto& [child, slot, omitted] : branches) {
    keys += child == nullptr ? cell("… " + counted(omitted, "more node"))
                             : cell("≤ " + spell(page.slots[slot].key),
                                    " port=\"slot" + std::to_string(slot) + '"');
  }
  return keys.empty() ? rows : rows + "<tr>" + keys + "</tr>";
}

/// A sibling link is dotted where it passes through nodes that were left out.
std::string level_row(const std::vector<const PageInfo*>& level) {
  std::string text = "  { rank=same;\n    " + node_name(level.front()->page) + ";\n";
  for (std::size_t place = 1; place < level.size(); ++place) {
    const PageInfo& left = *level[place - 1];
    text +=
        "    " + node_name(left.page) + " -> " + node_name(level[place]->page) +
        " [color=\"#c0392b\", style=" + (left.link == level[place]->page ? "dashed" : "dotted") +
        "];\n";
  }
  return text + "  }\n";
}

}  // namespace

std::string tree_graph(const Outline& outline, Speller spell) {
  std::string text =
      "digraph shmtree {\n"
      "  graph [nodesep=0.35, ranksep=0.6, splines=line];\n"
      "  node [shape=plain, fontname=\"Helvetica\", fontsize=11];\n"
      "  edge [arrowsize=0.7];\n";
  std::map<unsigned, std::vector<const PageInfo*>> levels;
  for (const PageInfo& page : outline.pages()) {
    levels[page.level].push_back(&page);
    text += "  " + node_name(page.page) +
            R"( [label=<<table border="0" cellborder="1" cellspacing="0" cellpadding="3">)" +
            table_rows(outline, page, spell) + "</table>>];\n";
  }
  for (const PageInfo& page : outline.pages()) {
    for (const Outline::Branch& branch : outline.branches_of(page)) {
      if (branch.child == nullptr) continue;
      text += "  " + node_name(page.page) + ":slot" + std::to_string(branch.slot) + ":s -> " +
              node_name(branch.child->page) + ":head:n;\n";
    }
  }
  for (const auto& [number, level] : levels) text += level_row(level);
  return text + "}\n";
}

}  // namespace shmtree::command
