// The access-control lists that libshm asks for. Wine neither stores nor enforces them.
#include <doctest/doctest.h>

#include <string>

#include "libshm/segment.hpp"
#include "libshm/win32/security.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/libshm/win32/substitute.hpp"

#include <sddl.h>

namespace shm {
namespace {

using namespace shmtree::testing;

const std::string alice = "S-1-5-21-1-2-3-1001";

PSECURITY_DESCRIPTOR parsed(const std::string& text) {
  PSECURITY_DESCRIPTOR descriptor = nullptr;
  REQUIRE(::ConvertStringSecurityDescriptorToSecurityDescriptorA(text.c_str(), SDDL_REVISION_1,
                                                                 &descriptor, nullptr));
  return descriptor;
}

std::string in_words(PSECURITY_DESCRIPTOR descriptor) {
  char* text = nullptr;
  REQUIRE(::ConvertSecurityDescriptorToStringSecurityDescriptorA(
      descriptor, SDDL_REVISION_1, DACL_SECURITY_INFORMATION, &text, nullptr));
  std::string words = text;
  ::LocalFree(text);
  return words;
}

/// One list has several spellings.
std::string normalized(const std::string& text) {
  PSECURITY_DESCRIPTOR descriptor = parsed(text);
  std::string words = in_words(descriptor);
  ::LocalFree(descriptor);
  return words;
}

/// The list that `action` sets, or nothing, when objects have the descriptors that `found` gives.
std::string list_set_by(const std::function<void()>& action,
                        const std::function<std::string(HANDLE)>& found) {
  const Substitute<__imp_GetSecurityInfo> get(
      [&](HANDLE object, SE_OBJECT_TYPE, SECURITY_INFORMATION, PSID* owner, PSID*, ACL** list,
          ACL**, PSECURITY_DESCRIPTOR* descriptor) {
        BOOL unused = FALSE;
        *descriptor = parsed(found(object));
        ::GetSecurityDescriptorOwner(*descriptor, owner, &unused);
        ::GetSecurityDescriptorDacl(*descriptor, &unused, list, &unused);
        return ERROR_SUCCESS;
      });
  std::string set;
  const Substitute<__imp_SetSecurityInfo> put(
      [&](HANDLE, SE_OBJECT_TYPE, SECURITY_INFORMATION parts, PSID, PSID, ACL* list, ACL*) {
        CHECK((parts & PROTECTED_DACL_SECURITY_INFORMATION) != 0);
        CHECK(::IsValidAcl(list));
        SECURITY_DESCRIPTOR descriptor = {};
        ::InitializeSecurityDescriptor(&descriptor, SECURITY_DESCRIPTOR_REVISION);
        ::SetSecurityDescriptorDacl(&descriptor, TRUE, list, FALSE);
        set = in_words(&descriptor);
        return ERROR_SUCCESS;
      });
  action();
  return set;
}

std::string list_set_by(const std::function<void()>& action, const std::string& found) {
  return list_set_by(action, [&](HANDLE) { return found; });
}

/// What a new folder inherits from ProgramData. Users may list it and add files.
std::string inherited_by(const std::string& creator) {
  return "O:" + creator + "D:(A;OICIID;FA;;;SY)(A;OICIID;FA;;;BA)(A;ID;FA;;;" + creator +
         ")(A;OICIIOID;GA;;;CO)(A;OICIID;0x1200a9;;;BU)(A;CIID;0x116;;;BU)";
}

TEST_CASE("the shared folder's owner loses the power to delete others' files, and to regain it") {
  const ScratchName scratch(Place::shared_memory);
  const auto create = [&] { create_segment(scratch.str()); };
  constexpr ACCESS_MASK kept = 0x1201BF;
  static_assert(kept ==
                (FILE_ALL_ACCESS & ~(FILE_DELETE_CHILD | DELETE | WRITE_DAC | WRITE_OWNER)));
  const std::string restrained =
      "D:(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)(A;;0x1201bf;;;" + alice +
      ")(A;OICIIO;GA;;;CO)(A;OICI;0x1200a9;;;BU)(A;CI;0x116;;;BU)(A;;RC;;;S-1-3-4)";

  CHECK(list_set_by(create, inherited_by(alice)) == normalized(restrained));
  CHECK(list_set_by(create, "O:" + alice + restrained).empty());
  CHECK(list_set_by(create, inherited_by("BA")).empty());
}

/// The list for a draft called `name`, whose model is Alice's and is shared with a group.
std::string list_copied_to(const std::string& name, unsigned mode, const Segment& model) {
  Segment draft = Segment::draft(name, mode, mapping_alignment);
  const auto descriptor_of = [&](HANDLE file) -> std::string {
    if (file != model.native().file.get()) return mode == 0604 ? "D:(A;;FR;;;WD)" : "D:";
    return "D:(D;;FA;;;AN)(A;ID;FA;;;" + alice + ")(A;ID;0x12019f;;;BU)(A;;FR;;;WD)";
  };
  return list_set_by([&] { draft.copy_permissions(model); }, descriptor_of);
}

TEST_CASE("a draft admits its creator, and those whom its model admits, as far as its mode does") {
  const ScratchName scratch(Place::file);
  const Segment model = create_segment(scratch.str());
  const auto expected = [](const std::string& for_group, const std::string& for_everyone) {
    const std::wstring own = access_list_for(0600, "");
    const std::string creator(own.begin() + static_cast<int>(own.rfind(L'(')), own.end());
    return normalized("D:(D;;FA;;;AN)(A;;FA;;;" + alice + ")(A;;" + for_group + ";;;BU)" +
                      for_everyone + creator);
  };
  CHECK(list_copied_to(scratch.str(), 0604, model) == expected("0x12019f", "(A;;FR;;;WD)"));
  CHECK(list_copied_to(scratch.str(), 0600, model) == expected("0x12019f", ""));
  // Writers may also delete a side file.
  CHECK(list_copied_to(scratch.str() + ".latches", 0604, model) ==
        expected("0x13019f", "(A;;FR;;;WD)"));
}

TEST_CASE("the folder of a file keeps its rights") {
  const ScratchName scratch(Place::file);
  CHECK(list_set_by([&] { create_segment(scratch.str()); }, inherited_by(alice)).empty());
}

}  // namespace
}  // namespace shm
