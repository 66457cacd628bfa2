#include "table/isolate.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <fstream>
#include <utility>

#include "table/bounds.h"

namespace walkman::table {
namespace {

// 0 if it cannot be told.
int64_t AddressSpaceBytes() {
  int64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  return pages * sysconf(_SC_PAGESIZE);
}

// SIGPROF then ends the process. Processor time does not run out because a machine is busy.
void AllowSeconds(int64_t seconds) {
  const itimerval timer{{}, {seconds, 0}};
  setitimer(ITIMER_PROF, &timer, nullptr);
}

// Leaves the child with the pipe alone, and with no way to write the site's rows to a core file.
void Confine(int pipe, int64_t address_space) {
  if (pipe > 0) close_range(0, pipe - 1, 0);
  close_range(pipe + 1, ~0U, 0);
  sigset_t fatal;
  sigemptyset(&fatal);
  for (const int number : {SIGPROF, SIGPIPE, SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL}) {
    std::signal(number, SIG_DFL);
    sigaddset(&fatal, number);
  }
  sigprocmask(SIG_UNBLOCK, &fatal, nullptr);
  prctl(PR_SET_DUMPABLE, 0);
  rlimit limit{};
  if (address_space == 0 || getrlimit(RLIMIT_AS, &limit) != 0) return;
  limit.rlim_cur = std::min<rlim_t>(limit.rlim_cur, address_space);
  setrlimit(RLIMIT_AS, &limit);
}

}  // namespace

void Isolate::Sender::SendText(std::string_view text) {
  Send(static_cast<uint32_t>(text.size()));
  buffer_ += text;
}

void Isolate::Sender::Flush() {
  for (std::string_view left = buffer_; !left.empty();) {
    const ssize_t count = write(descriptor_, left.data(), left.size());
    if (count < 0 && errno != EINTR) _exit(1);
    left.remove_prefix(std::max<ssize_t>(count, 0));
  }
  buffer_.clear();
  AllowSeconds(seconds_);
}

absl::StatusOr<std::unique_ptr<Isolate>> Isolate::Start(const std::string& file, Budget budget,
                                                        const std::function<void(Sender&)>& work) {
  const auto failure = [&] {
    return BadInput("cannot start a process to read ", file, ": ", std::strerror(errno));
  };
  const int64_t in_use = AddressSpaceBytes();
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return failure();
  const pid_t child = fork();
  if (child == 0) {
    close(ends[0]);
    Confine(ends[1], in_use == 0 ? 0 : in_use + budget.bytes);
    try {
      Sender sender(ends[1], budget.seconds);
      sender.Flush();
      work(sender);
      sender.Flush();
    } catch (...) {  // It must not unwind into the parent's code.
      _exit(1);
    }
    _exit(0);
  }
  const absl::Status started = child < 0 ? failure() : absl::OkStatus();
  close(ends[1]);
  if (started.ok()) return std::make_unique<Isolate>(child, ends[0], budget.seconds);
  close(ends[0]);
  return started;
}

Isolate::~Isolate() {
  kill(child_, SIGKILL);
  close(descriptor_);
  while (waitpid(child_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

std::string_view Isolate::Take(size_t size) {
  // For a child that waits without using the processor, as on a lock.
  const int patience_ms = static_cast<int>(seconds_ * 30'000);
  if (size > kMaxRowBytes) ok_ = false;
  while (ok_ && buffer_.size() - taken_ < size) {
    buffer_.erase(0, std::exchange(taken_, 0));
    const size_t held = buffer_.size();
    buffer_.resize(held + kPipeBytes);
    pollfd waiting{descriptor_, POLLIN, 0};
    ssize_t count = poll(&waiting, 1, patience_ms);
    if (count > 0) count = read(descriptor_, &buffer_[held], kPipeBytes);
    ok_ = count > 0 || (count < 0 && errno == EINTR);
    buffer_.resize(held + std::max<ssize_t>(count, 0));
  }
  if (!ok_) return {};
  taken_ += size;
  return {buffer_.data() + taken_ - size, size};
}

}  // namespace walkman::table
