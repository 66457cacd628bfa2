// Runs a program's tests, and tells CTest of skips as conftest.py does.
#include <gmock/gmock.h>

#include <cstdlib>
#include <fstream>

namespace {

constexpr int kSkipped = 77;  // CTest's SKIP_RETURN_CODE.

class SkipLog final : public testing::EmptyTestEventListener {
 public:
  explicit SkipLog(const char* path) : file_(path, std::ios::app) {}

  void OnTestPartResult(const testing::TestPartResult& part) override {
    if (!part.skipped()) return;
    file_ << part.file_name() << ": Skipped: " << part.message() << '\n' << std::flush;
  }

 private:
  std::ofstream file_;
};

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleMock(&argc, argv);
  testing::UnitTest& tests = *testing::UnitTest::GetInstance();
  const char* log = std::getenv("WALKMAN_SKIP_LOG");
  if (log != nullptr) tests.listeners().Append(new SkipLog(log));
  const int status = RUN_ALL_TESTS();
  return status == 0 && log != nullptr && tests.skipped_test_count() > 0 ? kSkipped : status;
}
