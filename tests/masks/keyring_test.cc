#include "masks/keyring.h"

#include <gmock/gmock.h>

#include <bit>
#include <deque>

#include "solver/random.h"

namespace walkman::masks {
namespace {

struct Sites {
  explicit Sites(int count) {
    for (int k = 0; k < count; ++k) {
      v1::Member& member = *members.Add();
      member.set_name(absl::StrCat("site", 1000 + k));
      member.set_key(
          keyrings.emplace_back(Keyring::Make(member.name(), nullptr).value()).key().key());
    }
  }

  Words Covered(int site, const std::string& question, Words words) {
    const auto circle = keyrings[site].Meet(members, {}).value();
    EXPECT_EQ(keyrings[site].Cover(*circle, DigestOf({question}), words), absl::OkStatus());
    return words;
  }

  Members members;
  std::deque<Keyring> keyrings;
};

// Of the bytes, with 255 degrees of freedom. Uniform ones pass 430 with a chance under 1e-10.
double ChiSquared(const Words& words) {
  std::array<double, 256> counts{};
  for (const std::byte byte : std::as_bytes(std::span(words))) ++counts[static_cast<size_t>(byte)];
  const double expected = static_cast<double>(words.size()) / 32;
  double sum = 0;
  for (const double count : counts) sum += (count - expected) * (count - expected) / expected;
  return sum;
}

TEST(Keyring, EveryPartialSumIsUniformAndTheTotalIsExact) {
  for (const int count : {3, 64, 65, 150}) {
    Sites sites(count);
    Words total(1000);
    for (int site = 0; site < count; ++site) {
      if (site > 0) {
        ASSERT_LT(ChiSquared(total), 430) << site << " of " << count;
      }
      AddWords(sites.Covered(site, "q", Words(total.size(), 7)), total);
    }
    EXPECT_EQ(total, Words(total.size(), uint64_t{7} * count));
    EXPECT_GT(ChiSquared(total), 430);
  }
}

TEST(Keyring, MasksCancelOnlyForOneQuestionAndOneListOfKeys) {
  Sites sites(3);
  Words total(1);
  for (int site = 0; site < 3; ++site)
    AddWords(sites.Covered(site, site == 0 ? "a" : "b", {0}), total);
  EXPECT_NE(total[0], 0);
  EXPECT_NE(sites.Covered(0, "a", {0}), Sites(3).Covered(0, "a", {0}));
}

TEST(Keyring, OneMaskNeverCoversTwoAnswers) {
  Sites sites(3);
  EXPECT_EQ(sites.Covered(0, "q", {1}), sites.Covered(0, "q", {1}));
  Words other = {2};
  const auto circle = sites.keyrings[0].Meet(sites.members, {}).value();
  EXPECT_FALSE(sites.keyrings[0].Cover(*circle, DigestOf({"q"}), other).ok());
}

TEST(Keyring, NamesTheSiteWhoseKeyIsNotOne) {
  for (const std::string& key : {std::string(32, 0), std::string("short")}) {
    Sites sites(3);
    sites.members[1].set_key(key);
    for (const int site : {0, 1}) {
      EXPECT_THAT(MessageOf(sites.keyrings[site].Meet(sites.members, {}).status()),
                  ::testing::HasSubstr("for site site1001"));
    }
  }
}

Members SeededMembers(int count, uint64_t seed) {
  solver::Random random(seed);
  Members members;
  for (int k = 0; k < count; ++k) {
    members.Add()->set_name(absl::StrCat(k));
    members[k].set_key(absl::StrCat(random.Next()));
  }
  return members;
}

TEST(Partners, AreAllUpToSixtyFourAndThenFewButStillOneWhole) {
  for (const std::vector<int>& own : PartnersOf(SeededMembers(64, 0))) EXPECT_EQ(own.size(), 63);
  for (const int count : {65, 1000, 10'000}) {
    const auto partners = PartnersOf(SeededMembers(count, 1));
    const size_t picks = size_t{2} * std::bit_width(count - 1u);
    // Those that do not collude, when every third does.
    std::vector<int> reached = {1};
    std::vector<bool> seen(count);
    seen[1] = true;
    for (size_t k = 0; k < reached.size(); ++k) {
      const std::vector<int>& own = partners[reached[k]];
      ASSERT_TRUE(own.size() >= picks && own.size() <= 3 * picks);
      for (const int other : own) {
        ASSERT_TRUE(std::ranges::binary_search(partners[other], reached[k]));
        if (other % 3 != 0 && !seen[other]) seen[other] = true, reached.push_back(other);
      }
    }
    EXPECT_EQ(reached.size(), count - (count + 2) / 3);
  }
}

TEST(Partners, ASitesOwnPicksStandWhateverKeysTheOthersAreGiven) {
  std::map<int, int> times;
  const std::string own = SeededMembers(200, 0)[0].key();
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    Members members = SeededMembers(200, seed);
    members[0].set_key(own);
    const auto partners = PartnersOf(members);
    for (const int partner : partners[0]) ++times[partner];
  }
  EXPECT_EQ(std::ranges::count_if(times, [](const auto& entry) { return entry.second == 20; }), 16);
}

}  // namespace
}  // namespace walkman::masks
