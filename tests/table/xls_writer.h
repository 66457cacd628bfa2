// Makes .xls bytes record by record, for the tests and the fuzzer.
#pragma once

#include <bit>
#include <cstdint>
#include <string>

namespace walkman::table {

inline std::string Little(uint64_t value, size_t size) {
  std::string bytes;
  for (size_t k = 0; k < size; ++k) bytes += static_cast<char>(value >> (8 * k));
  return bytes;
}

// A compound file with one stream of up to 50 kB. Its sectors hold the links, the directory, the
// links of small sectors and then the stream.
inline std::string Compound(const std::string& name, std::string stream) {
  constexpr uint64_t kEnd = 0xfffffffe;
  constexpr uint64_t kNone = 0xffffffff;
  const size_t size = stream.size();
  const auto sector = [](std::string bytes) { return bytes.append(512 - bytes.size(), '\xff'); };
  const auto chain = [](size_t first, size_t count) {
    std::string links;
    for (size_t k = 1; k <= count; ++k) links += Little(k == count ? kEnd : first + k, 4);
    return links;
  };
  const auto entry = [](const std::string& title, int type, uint64_t child, size_t start,
                        size_t length) {
    std::string bytes;
    for (const char c : title) bytes += Little(c, 2);
    bytes.resize(64);
    bytes += Little(2 * title.size() + 2, 2) + Little(type, 2) + Little(~uint64_t{0}, 8) +
             Little(child, 4);
    bytes.resize(116);
    return bytes + Little(start, 4) + Little(length, 8);
  };
  const bool small = size < 4096;
  stream.resize((size + 511) / 512 * 512);
  std::string header = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + std::string(16, '\0');
  for (const int field : {0x3e, 3, 0xfffe, 9, 6, 0, 0, 0}) header += Little(field, 2);
  for (const uint64_t field : std::initializer_list<uint64_t>{0, 1, 1, 0, 4096, 2, 1, kEnd, 0, 0})
    header += Little(field, 4);
  return sector(header) +
         sector(Little(0xfffffffd, 4) + chain(1, 1) + chain(2, 1) + chain(3, stream.size() / 512)) +
         sector(entry("Root Entry", 5, 1, 3, small ? stream.size() : 0) +
                entry(name, 2, kNone, small ? 0 : 3, size)) +
         sector(chain(0, small ? (size + 63) / 64 : 0)) + stream;
}

inline std::string Biff(int type, const std::string& body) {
  return Little(type, 2) + Little(body.size(), 2) + body;
}

// Row and column count from 0.
inline std::string BiffCell(int type, int row, int column, const std::string& value,
                            int style = 0) {
  return Biff(type, Little(row, 2) + Little(column, 2) + Little(style, 2) + value);
}

inline std::string BiffText(const std::string& latin) {
  return Little(latin.size(), 2) + '\0' + latin;
}
inline std::string BiffDouble(double number) { return Little(std::bit_cast<uint64_t>(number), 8); }

// A workbook with these records before its one sheet, and in it.
inline std::string Xls(const std::string& shared, const std::string& cells, int version = 0x600) {
  const std::string top = Biff(0x809, Little(version, 2) + Little(5, 2)) + shared;
  const std::string name = version == 0x600 ? Little(1, 2) + "S" : "\1S";
  const std::string end = Biff(0x0a, "");
  const size_t offset = top.size() + 10 + name.size() + end.size();
  return Compound(version == 0x600 ? "Workbook" : "Book",
                  top + Biff(0x85, Little(offset, 6) + name) + end +
                      Biff(0x809, Little(version, 2) + Little(0x10, 2)) + cells + end);
}

inline std::string SampleXls() {
  return Xls(Biff(0xe0, Little(0, 4)) + Biff(0xe0, Little(14 << 16, 4)) +
                 Biff(0xfc, Little(2, 4) + Little(2, 4) + BiffText("a") + BiffText("b")),
             BiffCell(0xfd, 0, 0, Little(0, 4)) + BiffCell(0xfd, 0, 1, Little(1, 4)) +
                 BiffCell(0x203, 1, 0, BiffDouble(2.5)) +
                 BiffCell(0x06, 1, 1, BiffDouble(45322), 1));
}

}  // namespace walkman::table
