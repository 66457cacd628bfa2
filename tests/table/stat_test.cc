#include <csignal>
#include <random>

#include "pack.h"
#include "stat_writer.h"
#include "support.h"
#include "table/isolate.h"
#include "xls_writer.h"

namespace walkman::table {
namespace {

using ::testing::FieldsAre;

constexpr char kSampleCells[] = "a: 1 0 1 | b: -2.5 _ 1000000 | c: 'x' _ 'y, \"z\"'";

std::string OneCell(StatFormat format, const std::string& shown_as, double value) {
  return Cells(WriteStat(format, {{.name = "t", .cells = {value}, .format = shown_as}}));
}

// "1 0 _ with 0=No 1=Yes".
std::string Labelled(StatFormat format, const StatVariable& variable, const Source& source = {}) {
  const auto table = ReadBytes(WriteStat(format, {variable}), source);
  std::string text = Outcome(table);
  if (!table.ok()) return text;
  for (const auto& [code, label] : table->columns[0].labels)
    absl::StrAppend(&text, " ", code, "=", label);
  return text;
}

TEST(Stat, EveryFormatIsKnownByItsContent) {
  for (const StatFormat format : kStatFormats) {
    const std::string bytes = WriteStat(format, SampleVariables());
    for (const std::string& file : {bytes, Gzip(bytes), Zip({{"t", bytes}})}) {
      EXPECT_EQ(absl::AsciiStrToLower(Cells(file)), kSampleCells) << static_cast<int>(format);
    }
  }
}

TEST(Stat, MissingValuesAreGaps) {
  EXPECT_EQ(Cells(WriteStat(StatFormat::kDta118, {{.name = "a", .cells = {'a', 2.0, 'z'}}})),
            "a: _ 2 _");
  for (const StatFormat format : {StatFormat::kSas7bdat, StatFormat::kXpt8}) {
    EXPECT_EQ(Cells(WriteStat(format, {{.name = "a", .cells = {'A', 2.0, '_'}}})), "a: _ 2 _");
  }
  EXPECT_EQ(
      Cells(WriteStat(StatFormat::kSav,
                      {{.name = "a", .cells = {-9.0, 5.0, 98.0}, .missing = {{97, 99}, {-9, -9}}},
                       {.name = "b",
                        .cells = {"F", "X", "M"},
                        .type = READSTAT_TYPE_STRING,
                        .missing_text = "X"}})),
      "a: _ 5 _ | b: 'F' _ 'M'");
}

TEST(Stat, AFloatIsTheDecimalThatWasTyped) {
  EXPECT_EQ(Cells(WriteStat(
                StatFormat::kDta118,
                {{.name = "a", .cells = {28.2, 0.1, 16777216.0}, .type = READSTAT_TYPE_FLOAT}})),
            "a: 28.2 0.1 16777216");
}

TEST(Stat, DatesAreText) {
  using enum StatFormat;
  constexpr double kDay = 23406;  // From 1960 to 31 January 2024.
  constexpr double kNoon = kDay * 86400 + 45000;
  constexpr double kSpssStart = 11'903'760'000;  // From 14 October 1582 to 1960, in seconds.
  EXPECT_EQ(OneCell(kDta118, "%td", kDay), "t: '2024-01-31'");
  EXPECT_EQ(OneCell(kDta114, "%-dD_m_Y", -1), "t: '1959-12-31'");
  EXPECT_EQ(OneCell(kDta118, "%tc", kNoon * 1000), "t: '2024-01-31 12:30:00'");
  EXPECT_EQ(OneCell(kDta118, "%tC", (kNoon + 27) * 1000), "t: '2024-01-31 12:30:00'");
  EXPECT_EQ(OneCell(kDta118, "%tcHH:MM", 45e6), "t: '12:30:00'");
  EXPECT_EQ(OneCell(kDta118, "%tq", 64 * 4 + 1), "t: '2024-04-01'");
  EXPECT_EQ(OneCell(kDta118, "%ty", 2024), "t: 2024");
  EXPECT_EQ(OneCell(kSav, "ADATE10", kSpssStart + kDay * 86400), "t: '2024-01-31'");
  EXPECT_EQ(OneCell(kSav, "DATETIME20", kSpssStart + kNoon), "t: '2024-01-31 12:30:00'");
  EXPECT_EQ(OneCell(kSav, "TIME8", 45000), "t: '12:30:00'");
  for (const StatFormat format : {kSas7bdat, kXpt5, kXpt8}) {
    EXPECT_EQ(OneCell(format, "YYMMDD10", kDay), "t: '2024-01-31'");
    EXPECT_EQ(OneCell(format, "DATETIME", kNoon), "t: '2024-01-31 12:30:00'");
    EXPECT_EQ(OneCell(format, "DOLLAR8", 12), "t: 12");
  }
  EXPECT_EQ(OneCell(kSas7bdat, "E8601DA", kDay), "t: '2024-01-31'");
}

TEST(Stat, DatesRunFromTheYear1To9999) {
  using enum StatFormat;
  constexpr double kLastDay = 2'936'549;  // From 1960 to 31 December 9999.
  constexpr double kEnd = (kLastDay + 1) * 86400;
  constexpr double kSpssStart = 11'903'760'000;
  constexpr char kLastSecond[] = "t: '9999-12-31 23:59:59'";
  EXPECT_EQ(OneCell(kDta118, "%td", kLastDay), "t: '9999-12-31'");
  EXPECT_EQ(OneCell(kDta118, "%tc", kLastDay * 86400e3), "t: '9999-12-31'");
  EXPECT_EQ(OneCell(kDta118, "%tc", kEnd * 1000 - 1), kLastSecond);
  EXPECT_EQ(OneCell(kDta118, "%tC", (kEnd + 27) * 1000 - 1), kLastSecond);
  EXPECT_EQ(OneCell(kSas7bdat, "DATETIME", kEnd - 0.001), kLastSecond);
  EXPECT_EQ(OneCell(kSav, "DATETIME20", kSpssStart + kEnd - 0.01), kLastSecond);
  EXPECT_EQ(OneCell(kDta118, "%tw", 418'079), "t: '9999-12-24'");
  EXPECT_EQ(OneCell(kDta118, "%tm", 96'479), "t: '9999-12-01'");
  EXPECT_EQ(OneCell(kDta118, "%tq", 32'159), "t: '9999-10-01'");
  EXPECT_EQ(OneCell(kDta118, "%th", 16'079), "t: '9999-07-01'");
  EXPECT_EQ(OneCell(kDta118, "%tcHH:MM", 86'399'999), "t: '23:59:59'");
  // Stata's first day.
  for (const auto& [format, value] : std::map<std::string, double>{{"%tc", -58'695'840e6},
                                                                   {"%tC", -58'695'840e6},
                                                                   {"%td", -679'350},
                                                                   {"%tw", -96'720},
                                                                   {"%tm", -22'320},
                                                                   {"%tq", -7'440},
                                                                   {"%th", -3'720}}) {
    EXPECT_EQ(OneCell(kDta118, format, value), "t: '0100-01-01'") << format;
    EXPECT_EQ(OneCell(kDta118, format, 9e14), OneCell(kDta118, "%g", 9e14)) << format;
  }
  EXPECT_EQ(OneCell(kDta118, "%td", kLastDay + 1), "t: 2936550");
}

TEST(Stat, OnlyAFullyLabelledColumnHasLabels) {
  for (const StatFormat format : {StatFormat::kDta114, StatFormat::kDta118, StatFormat::kSav}) {
    EXPECT_EQ(Labelled(format, {.name = "a",
                                .cells = {1.0, NAN, 0.0},
                                .labels = {{0, "No event "}, {1, "Event"}}}),
              "a: 1 _ 0 0=No event 1=Event");
    EXPECT_EQ(
        Labelled(format, {.name = "a", .cells = {1.0, 3.0}, .labels = {{1, "Low"}, {5, "High"}}}),
        "a: 1 3");
  }
  const StatVariable answer{.name = "a",
                            .cells = {9.0, 1.0},
                            .labels = {{1, "Yes"}, {9, "Refused"}},
                            .missing = {{9, 9}}};
  EXPECT_EQ(Labelled(StatFormat::kSav, answer), "a: _ 1 1=Yes");
  EXPECT_THAT(ReadBytes(WriteStat(StatFormat::kSav, {answer}))->Select({1}).columns[0].labels,
              ElementsAre(FieldsAre(1, "Yes")));
}

TEST(Stat, AliasesMatchLabelsCodesAndMissingValues) {
  const auto with = [](std::vector<Alias> aliases) {
    return Labelled(StatFormat::kDta118,
                    {.name = "a",
                     .cells = {1.0, 2.0, 3.0, 'b'},
                     .labels = {{1, "Male"}, {2, "Female"}, {3, "Other"}}},
                    {.aliases = std::move(aliases)});
  };
  EXPECT_EQ(with({{"a", "female", "F"}, {"a", "1", "M"}, {"a", "Other", "NA"}}),
            "a: 1 2 _ _ 1=M 2=F");
  EXPECT_EQ(with({{"a", "Other", "Female"}}), "a: 1 2 2 _ 1=Male 2=Female");
  EXPECT_EQ(with({{"a", "3", "1"}}), "a: 1 2 1 _ 1=Male 2=Female");
  EXPECT_EQ(with({{"a", "Male", "2"}, {"a", "Female", "1"}}), "a: 2 1 3 _");
  EXPECT_EQ(with({{"a", ".b", "Refused"}}), "a: 1 2 3 4 1=Male 2=Female 3=Other 4=Refused");
  EXPECT_EQ(
      Labelled(StatFormat::kSav, {.name = "a", .cells = {98.0, 99.0, 4.0}, .missing = {{98, 99}}},
               {.aliases = {{"a", "98", "0"}}}),
      "a: 0 _ 4");
}

TEST(Stat, NamesThatDifferInCaseNeedRenaming) {
  const std::string file = WriteStat(
      StatFormat::kDta118, {{.name = "age", .cells = {1.0}}, {.name = "Age", .cells = {2.0}}});
  EXPECT_EQ(Cells(file), "data: columns 1 and 2 are both named 'Age'; rename one");
  EXPECT_EQ(Cells(file, {.renames = {{"Age (column 2)", "later"}}}), "age: 1 | later: 2");
}

TEST(Stat, ALastRowOfSumsIsADoubt) {
  const std::string file =
      WriteStat(StatFormat::kSav,
                {{.name = "who", .cells = {"a", "b", "Total"}, .type = READSTAT_TYPE_STRING},
                 {.name = "n", .cells = {2.0, 3.0, 5.0}}});
  EXPECT_THAT(Cells(file), StartsWith("data, line 3, column 'n': the last row is the sum"));
  EXPECT_EQ(Cells(file, {.sum_row = "drop"}), "who: 'a' 'b' | n: 2 3");
}

TEST(Stat, AFileCutShortLosesNothingInSilence) {
  std::vector<StatVariable> variables = SampleVariables();
  for (StatVariable& variable : variables) variable.cells.resize(11, variable.cells[0]);
  for (const StatFormat format : kStatFormats) {
    const std::string whole = WriteStat(format, variables);
    const auto intact = ReadBytes(whole);
    ASSERT_EQ(intact->rows, 11);
    // Past a transport file's padding, these cuts fall within rows.
    for (const size_t cut : {1, 2, 9, 30, 33, 40, 67, 69, 100, 160, 240, 333}) {
      const auto table = ReadBytes(whole.substr(0, whole.size() - cut));
      if (!table.ok()) continue;
      SCOPED_TRACE(absl::StrCat("format ", static_cast<int>(format), " less ", cut));
      EXPECT_EQ(Outcome(table), Outcome(intact));
      EXPECT_EQ(table->columns[0].labels.size(), intact->columns[0].labels.size());
    }
  }
}

TEST(Stat, StrayBytesAfterSpssRowsNeedACountOfRows) {
  std::string file = WriteStat(StatFormat::kSav, SampleVariables());
  EXPECT_EQ(Cells(file + "\r\n"), kSampleCells);
  file.replace(80, 4, Little(0xffffffff, 4));
  EXPECT_EQ(Cells(file), kSampleCells);
  EXPECT_THAT(Cells(file.substr(0, file.size() - 3)), StartsWith("data is damaged or cut short"));
}

TEST(Stat, CorruptionGivesATableOrAnError) {
  std::mt19937 random(1);
  for (const StatFormat format : kStatFormats) {
    const std::string whole = WriteStat(format, SampleVariables());
    for (int trial = 0; trial < 40; ++trial) {
      std::string bytes = whole;
      for (int k = 0; k < 4; ++k) bytes[random() % bytes.size()] = static_cast<char>(random());
      const auto table = ReadBytes(bytes);
      EXPECT_TRUE(table.ok() || absl::IsInvalidArgument(table.status())) << table.status();
    }
  }
}

TEST(Stat, DeclaredSizesAreNotBelieved) {
  std::string rows = WriteStat(StatFormat::kDta118, SampleVariables());
  rows.replace(rows.find("<N>") + 3, 8, Little(1'999'999'999, 8));
  EXPECT_THAT(Cells(rows), StartsWith("data is damaged"));
  std::string columns = WriteStat(StatFormat::kDta114, SampleVariables());
  columns.replace(4, 2, Little(32767, 2));
  EXPECT_THAT(Cells(columns), StartsWith("data is damaged"));
}

TEST(Stat, AnUnknownFaultIsNotCalledDamage) {
  std::string file = WriteStat(StatFormat::kSav, SampleVariables());
  file.insert(176, Little(8, 4));  // A type of record that no release has had so far.
  EXPECT_THAT(Cells(file), AllOf(StartsWith("data cannot be read: ReadStat says"),
                                 ::testing::Not(HasSubstr("damaged"))));
}

TEST(Stat, ATransportFileHoldsOneDataSet) {
  const std::string one = WriteStat(StatFormat::kXpt5, SampleVariables());
  EXPECT_THAT(Cells(one + one.substr(240)), StartsWith("data holds several SAS data sets"));
}

// Whether a child that does this gets as far as sending its answer.
bool Answers(const std::function<void()>& work) {
  const auto child =
      Isolate::Start("data", {.bytes = 64 << 20, .seconds = 1}, [&](Isolate::Sender& out) {
        work();
        out.Send(7);
      });
  return (*child)->Receive<int>() == 7;
}

TEST(Isolate, OutlivesAChildThatCrashesSpinsOrHoards) {
  EXPECT_TRUE(Answers([] {}));
  EXPECT_FALSE(Answers([] { std::raise(SIGSEGV); }));
  EXPECT_FALSE(Answers([] {
    while (getpid() != 0) {
    }
  }));
  EXPECT_FALSE(Answers([] {
    const std::string hoard(size_t{1} << 30, 'x');
    if (access(hoard.c_str(), F_OK) == 0) _exit(0);  // So that it is not optimised away.
  }));
}

}  // namespace
}  // namespace walkman::table
