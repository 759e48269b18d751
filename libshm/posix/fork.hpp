// What fork() must do to the signs of life. process.cpp calls these from its one set of handlers,
// because the order matters: ProcessLock is taken first.
#pragma once

namespace shm {

/// Makes sure that the handlers are installed.
void watch_for_forks();

void freeze_life_signs() noexcept;
void thaw_life_signs_in_parent() noexcept;
void thaw_life_signs_in_child() noexcept;

}  // namespace shm
