// What fork() must do to signs of life and descriptors. process.cpp calls these from its one set of
// handlers, because the order matters: ProcessLock is taken first, and descriptors are frozen last.
#pragma once

namespace shm {

/// Makes sure that the handlers are installed.
void watch_for_forks();

void freeze_life_signs() noexcept;
void thaw_life_signs_in_parent() noexcept;
void thaw_life_signs_in_child() noexcept;

void freeze_descriptors() noexcept;
void thaw_descriptors() noexcept;

}  // namespace shm
