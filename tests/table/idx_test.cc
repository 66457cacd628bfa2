#include "pack.h"
#include "support.h"

namespace walkman::table {
namespace {

std::string Idx(char type, const std::vector<uint32_t>& shape, const std::vector<uint8_t>& values) {
  std::string bytes{0, 0, type, static_cast<char>(shape.size())};
  for (const uint32_t size : shape) {
    for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(size >> shift);
  }
  return bytes.append(values.begin(), values.end());
}

TEST(Idx, ImagesBecomeRowsAndLabelsAColumn) {
  const std::string images = Idx(8, {2, 1, 2}, {0, 255, 3, 4});
  const TempFile labels("labels", Gzip(Idx(8, {2}, {7, 9})));
  EXPECT_EQ(Cells(images), "x1: 0 3 | x2: 255 4");
  EXPECT_EQ(Cells(images, {.na_values = "255"}), "x1: 0 3 | x2: _ 4");
  EXPECT_EQ(Cells(Gzip(images), {.labels = labels.path()}), "x1: 0 3 | x2: 255 4 | label: 7 9");
  EXPECT_NE(ReadBytes(images)->fingerprint,
            ReadBytes(images, {.labels = labels.path()})->fingerprint);
  EXPECT_THAT(Cells(Idx(8, {1, 2}, {1, 2}), {.labels = labels.path()}),
              HasSubstr("must have one label for each of the 1 rows"));
  EXPECT_THAT(Cells("a\n1\n", {.labels = labels.path()}), StartsWith("--labels goes with IDX"));
}

TEST(Idx, EveryTypeIsBigEndian) {
  EXPECT_EQ(Cells(Idx(0x09, {1}, {0xff})), "x1: -1");
  EXPECT_EQ(Cells(Idx(0x0b, {1}, {0xff, 0x00})), "x1: -256");
  EXPECT_EQ(Cells(Idx(0x0c, {1}, {0, 1, 0, 2})), "x1: 65538");
  EXPECT_EQ(Cells(Idx(0x0d, {1}, {0x3f, 0xc0, 0, 0})), "x1: 1.5");
  EXPECT_EQ(Cells(Idx(0x0e, {1}, {0xc0, 0x04, 0, 0, 0, 0, 0, 0})), "x1: -2.5");
}

TEST(Idx, TheHeaderIsNotTrusted) {
  EXPECT_EQ(Cells(Idx(8, {3, 2}, {1, 2, 3})), "data is cut short: it ends in row 2 of 3");
  EXPECT_EQ(Cells(Idx(8, {1, 2}, {1, 2, 3})),
            "data goes on after the 1 rows that its header counts");
  EXPECT_THAT(Cells(Idx(8, {1, 1U << 31, 1U << 31, 4}, {})), HasSubstr("from 1 to 100000 values"));
  EXPECT_THAT(Cells(Idx(8, {4'000'000'000}, {})), HasSubstr("limit of 2000000000 rows"));
  EXPECT_THAT(Cells(Idx(8, {2'000'000'000, 100'000}, {})), HasSubstr("do not fit"));
}

}  // namespace
}  // namespace walkman::table
