// Where a program keeps the shared-memory objects that it makes with Boost.Interprocess. Boost's
// own choice is named after an entry in the event log, and fails once the log no longer has that
// entry.
#include <windows.h>

#include <array>
#include <string>

// The function that BOOST_INTERPROCESS_SHARED_DIR_FUNC asks for.
namespace boost::interprocess::ipcdetail {

void get_shared_dir(std::string& folder) {
  std::array<char, std::size_t{4}* MAX_PATH> path = {};
  ::GetTempPathA(path.size(), path.data());
  folder = path.data();
  if (folder.ends_with('\\')) folder.pop_back();
}

}  // namespace boost::interprocess::ipcdetail
