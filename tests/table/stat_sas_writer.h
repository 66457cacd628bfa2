// Makes SAS data sets page by page, in layouts that ReadStat's writer lacks. Each has a number `n`
// and a text `s`.
#pragma once

#include <algorithm>
#include <bit>
#include <string>
#include <vector>

#include "xls_writer.h"

namespace walkman::table {

struct SasWriter {
  struct Slot {
    std::string bytes{};
    int state = 0;
    size_t page = 0;  // Where a forwarded row is, from 1.
    size_t slot = 0;
  };
  struct Page {
    std::vector<Slot> slots{};
    std::vector<std::string> rows{};
    std::vector<size_t> deleted{};  // Indices of `rows`.
  };
  static constexpr size_t kPageBytes = 8192;

  std::string Whole(uint64_t value, size_t size) const {
    std::string bytes = Little(value, size);
    if (big_endian) std::ranges::reverse(bytes);
    return bytes;
  }
  std::string Word(int64_t value) const { return Whole(value, word); }
  std::string Number(double n) const {
    return Whole(std::bit_cast<uint64_t>(n) >> (64 - 8 * number_bytes), number_bytes);
  }
  std::string Row(double n, std::string s = "x") const {
    s.resize(text_bytes, ' ');
    return Number(n) + s;
  }

  // The description goes before the slots of the first page.
  std::string Write(std::vector<Page> pages, size_t rows, size_t deleted = 0) const {
    const std::vector<Slot> description = Describe(rows, deleted, pages[0].rows.size());
    pages[0].slots.insert(pages[0].slots.begin(), description.begin(), description.end());
    std::string file(1024, '\0');
    const auto put = [&](size_t at, const std::string& bytes) {
      file.replace(at, bytes.size(), bytes);
    };
    put(12, Little(0xcf1114b36081eac2, 8) + Little(0x8c31c709000892bd, 8) + "\x18\x1f\x10\x11");
    file[32] = file[35] = word == 8 ? 0x33 : 0x22;
    file[37] = big_endian ? 0 : 1;
    file[70] = static_cast<char>(encoding);
    put(192 + word, Whole(file.size(), 4) + Whole(kPageBytes, 4) + Word(std::ssize(pages)) +
                        Whole(0, 8) + "9.0401M6");
    for (const Page& page : pages) file += WritePage(page);
    return file;
  }

  std::vector<Slot> Describe(size_t rows, size_t deleted, size_t mixed_rows) const {
    const auto text = [&](size_t offset, size_t size) {
      return Whole(0, 2) + Whole(offset, 2) + Whole(size, 2);
    };
    const auto list = [&](int64_t kind, const std::string& entries) {
      return Slot{Word(kind) + Whole(8 + entries.size(), 2) + std::string(6, '\0') + entries +
                  std::string(word + 4, '\0')};
    };
    const auto place = [&](size_t offset, size_t width, char type) {
      return Whole(offset, word) + Whole(width, 4) + Whole(0, 2) + type + '\0';
    };
    std::string sizes = std::string(4, '\xf7') + std::string(5 * word - 4, '\0') +
                        Whole(number_bytes + text_bytes, word) + Whole(rows, word) +
                        Whole(deleted, word) + std::string(7 * word, '\0') +
                        Whole(mixed_rows, word) + std::string(400, '\0');
    sizes.replace(sizes.size() - 118, 6, text(12, method.size()));
    std::string words = "n s " + method;
    words.resize(12, ' ');
    const std::string format = Word(-1026) + std::string(40 + 2 * word, '\0');
    return {{sizes},
            {std::string(4, '\xf6') + std::string(word - 4, '\0') + Word(2) + Word(0)},
            list(-3, words),
            list(-1, text(8, 1) + Whole(0, 2) + text(10, 1) + Whole(0, 2)),
            list(-4, place(0, number_bytes, 1) + place(number_bytes, text_bytes, 2)),
            {format},
            {format}};
  }

  std::string WritePage(const Page& page) const {
    const int type = (page.rows.empty()    ? 0
                      : page.slots.empty() ? 0x100
                                           : 0x200) |
                     (page.deleted.empty() ? 0 : 0x80);
    std::string front = std::string(4 * word, '\0') + Whole(type, 2) +
                        Whole(page.slots.size() + page.rows.size(), 2) +
                        Whole(page.slots.size(), 2) + Whole(0, 2);
    std::string back;
    for (const Slot& slot : page.slots) {
      back.insert(0, slot.bytes);
      front += slot.page != 0
                   ? Whole(slot.page, word) + Whole(slot.slot, word)
                   : Whole(kPageBytes - back.size(), word) + Whole(slot.bytes.size(), word);
      front += Little(slot.state | (method.empty() ? 0 : 0x100), word);
    }
    front.resize((front.size() + 7) / 8 * 8);
    for (const std::string& row : page.rows) front += row;
    std::vector<uint8_t> marks((page.rows.size() + 7) / 8);
    for (const size_t row : page.deleted) marks[row / 8] |= 0x80 >> row % 8;
    back.insert(back.begin(), marks.begin(), marks.end());
    const size_t unused = kPageBytes - front.size() - back.size();
    return front.replace(3 * word, word, Whole(unused, word)) + std::string(unused, '\0') + back;
  }

  size_t word = 8;
  bool big_endian = false;
  std::string method{};  // Of compression.
  size_t number_bytes = 8;
  size_t text_bytes = 8;
  int encoding = 20;
};

}  // namespace walkman::table
