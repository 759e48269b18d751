#include "libshm/transcoder.hpp"

#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>

#include "libshm/failure.hpp"

namespace shm {
namespace {

bool failed(iconv_t converter) { return reinterpret_cast<std::intptr_t>(converter) == -1; }

/// Returns iconv's errno, or 0. With no input it writes what it was holding back.
int append_converted(iconv_t converter, char** input, std::size_t* size, std::string& output) {
  std::array<char, 16384> buffer{};
  int error = 0;
  do {
    char* end = buffer.data();
    std::size_t room = buffer.size();
    error = ::iconv(converter, input, size, &end, &room) == SIZE_MAX ? errno : 0;
    output.append(buffer.data(), end);
  } while (error == E2BIG);
  return error;
}

}  // namespace

struct Transcoder::State {
  iconv_t converter;
};

Transcoder::Transcoder(const std::string& encoding)
    : state_(std::make_unique<State>(State{::iconv_open("UTF-8", encoding.c_str())})) {
  if (!failed(state_->converter)) return;
  // People also write "latin-1" and "utf-16-le", which iconv knows only without the hyphens.
  std::string joined = encoding;
  std::erase_if(joined, [](char letter) { return letter == '-' || letter == '_'; });
  if (!joined.empty()) state_->converter = ::iconv_open("UTF-8", joined.c_str());
  if (failed(state_->converter)) {
    throw Failure(Cause::not_found, "unknown encoding '" + encoding + "'; `iconv -l` lists them");
  }
}

Transcoder::~Transcoder() { ::iconv_close(state_->converter); }

bool Transcoder::convert(std::string_view& input, std::string& output, bool last) {
  char* next = const_cast<char*>(input.data());
  std::size_t left = input.size();
  const int error = left == 0 ? 0 : append_converted(state_->converter, &next, &left, output);
  input.remove_prefix(input.size() - left);
  if (error != 0) return error == EINVAL && !last;
  return !last || append_converted(state_->converter, nullptr, nullptr, output) == 0;
}

}  // namespace shm
