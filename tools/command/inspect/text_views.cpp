#include <algorithm>
#include <array>
#include <cstdio>

#include "tools/command/figures.hpp"
#include "tools/command/inspect/views.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/text_table.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

bool is_node(const PageInfo& page) {
  return page.kind == PageKind::branch || page.kind == PageKind::leaf;
}

std::size_t live_slots(const PageInfo& page) {
  return static_cast<std::size_t>(std::ranges::count(page.slots, false, &SlotInfo::deleted));
}

std::string owner_text(std::uint32_t record, const Activity& threads) {
  const auto owner = std::ranges::find(threads.participants, record, &Participant::record);
  std::string text = "record " + std::to_string(record);
  if (owner == threads.participants.end()) return text;
  return text + " (PID " + std::to_string(owner->process_id) + (owner->alive ? ")" : ", dead)");
}

std::string latch_text(const LatchState& latch, LatchMode shared, LatchMode exclusive,
                       const Activity& threads) {
  std::array<char, 16> word{};
  std::snprintf(word.data(), word.size(), "0x%08x", latch.word);
  std::string text;
  if (latch.owner != 0) {
    text.append(", ").append(to_string(exclusive)).append(" by ");
    text += owner_text(latch.owner, threads);
  }
  if (latch.sharers != 0) {
    text.append(", ").append(to_string(shared)).append(" by ");
    text += counted(latch.sharers, "thread");
  }
  if (latch.sleepers) text += ", others asleep on it";
  return word.data() + (text.empty() ? ", free" : text);
}

std::string target_text(const PageInfo& page, const SlotInfo& slot, Speller spell) {
  if (page.kind == PageKind::branch) return "page " + std::to_string(slot.page);
  if (spell.row_ids && slot.value.size() == encode_row_id(0).size()) {
    return std::to_string(decode_row_id(slot.value));
  }
  if (slot.page == 0) return spell(slot.value);
  return in_bytes(slot.value_size) + " from overflow page " + std::to_string(slot.page);
}

/// "page 7, leaf, 12 keys up to 'm', link to 9".
std::string summary_text(const PageInfo& page, Speller spell) {
  std::string text = "page " + std::to_string(page.page) + ", " + std::string(name_of(page.kind));
  if (page.kind == PageKind::branch) text += " at level " + std::to_string(page.level);
  if (is_node(page))
    text += ", " + counted(live_slots(page), "key") + " up to " + spell(page.fence);
  if (page.link != 0) text += ", link to " + std::to_string(page.link);
  return page.stable ? text : text + " (being changed)";
}

std::string outcome_text(const PageInfo& leaf, std::string_view key, Speller spell) {
  for (std::size_t place = 0; place < leaf.slots.size(); ++place) {
    const SlotInfo& slot = leaf.slots[place];
    if (slot.key != key || slot.deleted) continue;
    return "found in slot " + std::to_string(place) + ": " + target_text(leaf, slot, spell);
  }
  return "not found";
}

void append_children(std::string& text, const Outline& outline, const PageInfo& parent,
                     const std::string& indent, Speller spell) {
  const std::vector<Outline::Branch> branches = outline.branches_of(parent);
  for (const Outline::Branch& branch : branches) {
    const bool last = &branch == &branches.back();
    text += indent + (last ? "└─ " : "├─ ");
    if (branch.child == nullptr) {
      text += "… " + counted(branch.omitted, "more node") + '\n';
      continue;
    }
    text += summary_text(*branch.child, spell) + '\n';
    append_children(text, outline, *branch.child, indent + (last ? "   " : "│  "), spell);
  }
}

}  // namespace

std::string Speller::operator()(const std::optional<std::string>& bytes) const {
  if (!bytes) return "∞";
  if (!hex) return '\'' + formats::abridged(*bytes, limit) + '\'';
  std::string digits;
  formats::append_hex(digits, *bytes);
  return formats::abridged(digits, 2 * limit);
}

std::string page_text(const PageInfo& page, const Activity& threads, Speller spell) {
  using enum LatchMode;
  TextTable header("ll");
  header.add({"page", std::to_string(page.page)});
  header.add({"kind", std::string(name_of(page.kind))});
  header.add({"version", std::to_string(page.version) +
                             (page.stable ? "" : " (being changed, so the rest may be torn)")});
  header.add({"access latch", latch_text(page.access, access_intent, node_delete, threads)});
  header.add({"lock latch", latch_text(page.lock, read_lock, write_lock, threads)});
  header.add(
      {"parent latch", latch_text(page.parent, parent_modification, parent_modification, threads)});
  header.add({"link", page.link == 0 ? "none" : "page " + std::to_string(page.link)});
  if (!is_node(page)) return header.text();

  header.add({"level", std::to_string(page.level)});
  header.add({"used", counted(page.used_bytes, "byte")});
  header.add({"prefix", spell(page.prefix)});
  header.add({"fence", spell(page.fence)});
  header.add({"slots", std::to_string(page.slots.size()) + ", of which " +
                           std::to_string(live_slots(page)) + " live"});
  TextTable slots("rll");
  slots.add({"SLOT", "KEY", page.kind == PageKind::leaf ? "VALUE" : "CHILD"});
  for (std::size_t place = 0; place < page.slots.size(); ++place) {
    const SlotInfo& slot = page.slots[place];
    slots.add({std::to_string(place), spell(slot.key),
               slot.deleted ? "(deleted)" : target_text(page, slot, spell)});
  }
  return header.text() + '\n' + slots.text();
}

std::string path_text(std::span<const PageInfo> path, std::string_view key, Speller spell) {
  std::string text;
  for (const PageInfo& page : path) text += summary_text(page, spell) + '\n';
  if (path.empty() || path.back().kind != PageKind::leaf) return text;
  return text + outcome_text(path.back(), key, spell) + '\n';
}

std::string tree_text(const Outline& outline, Speller spell) {
  const PageInfo& root = outline.pages().front();
  std::string text = summary_text(root, spell) + '\n';
  append_children(text, outline, root, "", spell);
  return text;
}

}  // namespace shmtree::command
