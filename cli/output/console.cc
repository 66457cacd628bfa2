#include "cli/output/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

#include "base/text.h"

namespace walkman::cli {

void Print(std::string_view text) {
  ShowProgress("");
  std::fwrite(text.data(), 1, text.size(), stdout);
  std::fflush(stdout);
}

void Note(std::string_view line) {
  ShowProgress("");
  std::fputs((Printable(line) + "\n").c_str(), stderr);
}

void ShowProgress(const std::string& line) {
  static bool showing = false;
  if ((line.empty() && !showing) || isatty(STDERR_FILENO) == 0) return;
  winsize window{};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
  const size_t room = window.ws_col > 1 ? window.ws_col - 1 : 79;
  std::fputs(("\r" + Printable(line).substr(0, room) + "\x1b[K").c_str(), stderr);
  showing = !line.empty();
}

}  // namespace walkman::cli
