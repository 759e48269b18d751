// usage: without_fsync PROGRAM ARGUMENT...
// Runs the program with each fsync() failing. Exits with 77 if the system cannot arrange that.
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "tests/host/refusals.hpp"

int main(int count, char** words) {
  if (!shmtree::testing::try_refuse_system_call(SYS_fsync, EIO)) return 77;
  if (count > 1) ::execvp(words[1], words + 1);
  std::perror("without_fsync: cannot run the program");
  return 127;
}
