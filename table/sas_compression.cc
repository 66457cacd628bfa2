#include "table/sas_compression.h"

#include <cstdint>

namespace walkman::table {
namespace {

// The steps that both methods are made of. One that overruns the input spoils the whole row.
class RowExpansion {
 public:
  RowExpansion(std::string_view packed, size_t size, std::string& row)
      : packed_(packed), size_(size), row_(row) {
    row_.clear();
  }

  bool More() const { return sound_ && !packed_.empty() && row_.size() <= size_; }
  bool Whole() const { return sound_ && row_.size() == size_; }
  void Spoil() { sound_ = false; }

  size_t Next() {
    const std::string_view byte = Take(1);
    return byte.empty() ? 0 : static_cast<uint8_t>(byte[0]);
  }
  void Copy(size_t count) { row_ += Take(count); }
  void Fill(size_t count, size_t byte) { row_.append(count, static_cast<char>(byte)); }

  // Repeats what began `distance` bytes ago, which may run into its own copy.
  void Repeat(size_t distance, size_t count) {
    if (distance > row_.size()) return Spoil();
    for (; count > 0; --count) row_ += row_[row_.size() - distance];
  }

 private:
  std::string_view Take(size_t count) {
    if (count > packed_.size()) Spoil();
    const std::string_view taken = packed_.substr(0, count);
    packed_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view packed_;
  size_t size_;
  std::string& row_;
  bool sound_ = true;
};

}  // namespace

// A control byte holds a command in its high half, and part of a count in its low half.
bool ExpandSasRuns(std::string_view packed, size_t size, std::string& row) {
  constexpr uint8_t kFillers[] = {'@', ' ', 0};
  RowExpansion steps(packed, size, row);
  while (steps.More()) {
    const size_t control = steps.Next();
    const size_t command = control >> 4;
    const size_t low = control & 15;
    if (command <= 1) {
      steps.Copy(64 + 256 * control + steps.Next());
    } else if (command == 2) {
      steps.Copy(96 + low);
    } else if (command == 3) {
      steps.Spoil();  // It has no known meaning.
    } else if (command <= 7) {
      const size_t count = 256 * low + steps.Next();
      command == 4 ? steps.Fill(18 + count, steps.Next())
                   : steps.Fill(17 + count, kFillers[command - 5]);
    } else if (command <= 11) {
      steps.Copy(1 + 16 * (command - 8) + low);
    } else if (command == 12) {
      steps.Fill(3 + low, steps.Next());
    } else {
      steps.Fill(2 + low, kFillers[command - 13]);
    }
  }
  return steps.Whole();
}

// Ross Data Compression. Each of 16 flags says whether an item is a command or a plain byte.
bool ExpandSasRoss(std::string_view packed, size_t size, std::string& row) {
  RowExpansion steps(packed, size, row);
  while (steps.More()) {
    const size_t high_flags = steps.Next();
    if (!steps.More()) break;  // A byte of padding.
    const size_t flags = high_flags << 8 | steps.Next();
    for (size_t flag = 0x8000; flag != 0 && steps.More(); flag >>= 1) {
      if ((flags & flag) == 0) {
        steps.Copy(1);
        continue;
      }
      const size_t control = steps.Next();
      const size_t command = control >> 4;
      if (command == 0) {
        steps.Fill(3 + control, steps.Next());
        continue;
      }
      const size_t amount = (control & 15) + 16 * steps.Next();
      if (command == 1) {
        steps.Fill(19 + amount, steps.Next());
      } else {
        steps.Repeat(3 + amount, command == 2 ? 16 + steps.Next() : command);
      }
    }
  }
  return steps.Whole();
}

}  // namespace walkman::table
