// Runs a C library in a child process, so that a file which makes it crash, spin or hoard memory
// costs an error and not the agent.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "base/status.h"

namespace walkman::table {

class Isolate {
 public:
  struct Budget {
    int64_t bytes = 0;    // Of memory, beyond what the parent has.
    int64_t seconds = 0;  // Of processor time without sending anything.
  };

  // The child's end of the pipe.
  class Sender {
   public:
    Sender(int descriptor, int64_t seconds) : descriptor_(descriptor), seconds_(seconds) {}

    template <typename Plain>
    void Send(Plain value) {
      buffer_.append(reinterpret_cast<const char*>(&value), sizeof(value));
      if (buffer_.size() >= kPipeBytes) Flush();
    }
    void SendText(std::string_view text);
    void Flush();

   private:
    int descriptor_;
    int64_t seconds_;
    std::string buffer_;
  };

  // `work` sees a copy of this process with one thread, so it must take no lock but malloc's.
  static absl::StatusOr<std::unique_ptr<Isolate>> Start(const std::string& file, Budget budget,
                                                        const std::function<void(Sender&)>& work);
  Isolate(pid_t child, int descriptor, int64_t seconds)
      : child_(child), descriptor_(descriptor), seconds_(seconds) {}
  Isolate(const Isolate&) = delete;
  ~Isolate();  // Ends the child.

  // Zero, or empty, once the child has gone silent.
  template <typename Plain>
  Plain Receive() {
    Plain value{};
    Take(sizeof(value)).copy(reinterpret_cast<char*>(&value), sizeof(value));
    return value;
  }
  std::string_view ReceiveText() { return Take(Receive<uint32_t>()); }  // Until the next call.

  bool ok() const { return ok_; }  // Whether all that was asked for has come.

 private:
  static constexpr size_t kPipeBytes = size_t{64} << 10;

  std::string_view Take(size_t size);  // Waits for them. If they never come, ok() turns false.

  pid_t child_;
  int descriptor_;
  int64_t seconds_;
  std::string buffer_;
  size_t taken_ = 0;
  bool ok_ = true;
};

}  // namespace walkman::table
