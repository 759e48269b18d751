#include "libshm/console.hpp"

#include <conio.h>
#include <fcntl.h>
#include <io.h>
#include <windows.h>

#include <algorithm>
#include <cerrno>
#include <climits>

namespace shm {
namespace {

HANDLE handle_of(std::FILE* stream) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the C library returns a handle as an integer.
  return reinterpret_cast<HANDLE>(::_get_osfhandle(::_fileno(stream)));
}

}  // namespace

void prepare_standard_streams() {
  for (std::FILE* stream : {stdin, stdout, stderr}) ::_setmode(::_fileno(stream), _O_BINARY);
  for (std::FILE* stream : {stdout, stderr}) {
    DWORD mode = 0;
    if (::GetConsoleMode(handle_of(stream), &mode) == 0) continue;
    ::SetConsoleMode(handle_of(stream), mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
    ::SetConsoleOutputCP(CP_UTF8);
  }
}

// The C runtime has no errno for ERROR_NO_DATA, "the pipe is being closed", and gives EINVAL.
bool is_closed_pipe(int error) noexcept { return error == EPIPE || error == EINVAL; }

std::optional<std::size_t> read_some(std::FILE* stream, std::span<char> buffer) {
  const auto wanted = static_cast<unsigned>(std::min<std::size_t>(buffer.size(), INT_MAX));
  const int size = ::_read(::_fileno(stream), buffer.data(), wanted);
  if (size < 0) return std::nullopt;
  return static_cast<std::size_t>(size);
}

bool wait_for_input(std::FILE* /*stream*/, std::chrono::milliseconds /*limit*/) { return true; }

std::FILE* open_without_waiting(const std::string& path) { return std::fopen(path.c_str(), "rb"); }

// _isatty would also say yes for NUL.
bool is_terminal(std::FILE* stream) {
  DWORD mode = 0;
  return ::GetConsoleMode(handle_of(stream), &mode) != 0;
}

std::optional<TerminalSize> terminal_size(std::FILE* stream) {
  CONSOLE_SCREEN_BUFFER_INFO screen{};
  if (::GetConsoleScreenBufferInfo(handle_of(stream), &screen) == 0) return std::nullopt;
  const SMALL_RECT& window = screen.srWindow;
  return TerminalSize{.columns = static_cast<std::size_t>(window.Right - window.Left + 1),
                      .rows = static_cast<std::size_t>(window.Bottom - window.Top + 1)};
}

// _getch reads the console directly, so there is no mode to change.
struct Keyboard::SavedMode {};

Keyboard::Keyboard() = default;
Keyboard::~Keyboard() = default;

std::optional<char> Keyboard::wait_for_key(std::chrono::milliseconds limit) {
  if (::_kbhit() != 0) return static_cast<char>(::_getch());
  ::Sleep(static_cast<DWORD>(std::min(limit, std::chrono::milliseconds(50)).count()));
  return std::nullopt;
}

}  // namespace shm
