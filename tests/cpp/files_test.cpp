// Files and stored states. The Python tests feed damaged files to this back end too.
#include <filesystem>
#include <random>

#include "../fuzz/targets.hpp"
#include "support.hpp"

namespace {

class Files : public testing::Test {
 protected:
  void SetUp() override { std::filesystem::create_directory(folder_); }
  void TearDown() override { std::filesystem::remove_all(folder_); }
  std::string path(const char* name) const { return folder_ / name; }

 private:
  std::filesystem::path folder_ =
      std::filesystem::temp_directory_path() / ("irbasis-test-" + std::to_string(getpid()));
};

TEST_F(Files, RoundTripIsExactAndLateDigitsDoNotCollide) {
  const irbasis::basis first = irbasis::generate("F", 10);
  const irbasis::basis second = irbasis::generate("F", 10.04, 1e-6);
  save(first, path("a.h5"));
  EXPECT_THROW(irbasis::load("F", 10.04, path("a.h5")), irbasis::value_error);
  save(second, path("a.h5"));
  EXPECT_EQ(to_bytes(irbasis::load("F", 10, path("a.h5"))), to_bytes(first));
  EXPECT_EQ(to_bytes(irbasis::load("F", 10.04, path("a.h5"))), to_bytes(second));
  EXPECT_THROW(save(irbasis::generate("F", 10.04), path("a.h5")), irbasis::value_error);
  save(irbasis::generate("F", 10.04), path("a.h5"), true);
  EXPECT_EQ(irbasis::load("F", 10.04, path("a.h5")).dim(), first.dim());
}

TEST_F(Files, FormatVersionOneStillOpens) {
  EXPECT_NEAR(irbasis::load("B", 1.5, TESTS_DIR "/fixtures/database_v1.h5").ulx(2, 0.3),
              irbasis::load("B", 1.5).ulx(2, 0.3), 1e-12);
  const irbasis::fit_result result = irbasis::load_fit(TESTS_DIR "/fixtures/fit_v1.h5");
  EXPECT_NEAR(result.constant().values[1], 2, 1e-3);  // the fixture's noise is 1e-4
  save_fit(result, path("fit.h5"));
  EXPECT_EQ(to_bytes(irbasis::load_fit(path("fit.h5"))), to_bytes(result));
}

TEST(StoredState, EditsAreRefusedOrHarmless) {
  std::mt19937_64 engine(3);
  int refused = 0;
  for (const std::string& seed : fuzz::seeds()) {
    EXPECT_TRUE(fuzz::open_state(seed));
    for (int trial = 0; trial < 150; ++trial) {
      std::string edited = seed;
      for (int edit = 0; edit < 3; ++edit) edited[engine() % edited.size()] = char(engine());
      refused += fuzz::open_state(edited) ? 0 : 1;
    }
  }
  EXPECT_GT(refused, 100);
}

}  // namespace
