#include "libshm/trouble.hpp"

#include <windows.h>

#include <atomic>
#include <thread>
#include <utility>

namespace shm {
namespace {

class Suspender final : public Slowness {
 public:
  Suspender(Time turn, std::function<bool()> pause)
      : thread_([this, turn, pause = std::move(pause)] {
          while (!is_over_) {
            ::SuspendThread(caller_);
            pause();
            ::ResumeThread(caller_);
            std::this_thread::sleep_for(turn);
          }
        }) {}
  ~Suspender() override {
    is_over_ = true;
    thread_.join();
    ::CloseHandle(caller_);
  }

 private:
  HANDLE caller_ = ::OpenThread(THREAD_SUSPEND_RESUME, FALSE, ::GetCurrentThreadId());
  std::atomic<bool> is_over_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Slowness> Slowness::begin(Time turn, std::function<bool()> pause) {
  return std::make_unique<Suspender>(turn, std::move(pause));
}

std::unique_ptr<SmallDisk> SmallDisk::mount(const std::string& /*directory*/) { return nullptr; }

}  // namespace shm
