// Several threads make the first use of shared objects. The thread sanitizer runs this too.
#include <filesystem>
#include <fstream>
#include <future>

#include "support.hpp"

namespace {

TEST(Threads, FirstUseOfSharedObjects) {
  const irbasis::basis b = irbasis::generate("F", 432);
  const auto basis = irbasis::finite_temp_basis::from_basis(b, 10);
  const irbasis::mesh mesh(10, 4.32);
  const auto work = [&] {
    std::vector<std::int64_t> n(3000);
    for (std::size_t i = 0; i < n.size(); ++i) n[i] = std::int64_t(i * i);
    const irbasis::matsubara_sampling frequencies(basis);
    const irbasis::array<double> ones({mesh.tau().size(), 3000},
                                      std::vector<double>(mesh.tau().size() * 3000, 1));
    return std::vector<complex>{b.compute_unl(n)[2999][7], frequencies.cond(),
                                irbasis::load("B", 43).sl(3),
                                mesh.to_matsubara(ones, "F")(5, 2999)};
  };
  std::vector<std::future<std::vector<complex>>> results(4);
  for (auto& result : results) result = std::async(std::launch::async, work);
  for (auto& result : results) EXPECT_EQ(result.get(), work());
}

TEST(Threads, TheTightestQuotaOfAControlGroupCounts) {
  const std::filesystem::path root = testing::TempDir() + "cgroup" + std::to_string(::getpid());
  std::filesystem::create_directories(root / "job/step");
  std::filesystem::create_directories(root / "cpu,cpuacct/old");
  std::ofstream(root / "job/cpu.max") << "250000 100000\n";
  std::ofstream(root / "job/step/cpu.max") << "max 100000\n";
  std::ofstream(root / "cpu,cpuacct/old/cpu.cfs_quota_us") << "50000\n";
  std::ofstream(root / "cpu,cpuacct/old/cpu.cfs_period_us") << "100000\n";
  EXPECT_EQ(irbasis::detail::cgroup_cores("0::/job/step\n", root), 3);
  EXPECT_EQ(irbasis::detail::cgroup_cores("5:memory:/job\n4:cpu,cpuacct:/old\n", root), 1);
  EXPECT_EQ(irbasis::detail::cgroup_cores("0::/\n", root), irbasis::detail::most_threads);
  std::filesystem::remove_all(root);
}

/// A run that asks for an instruction set must not pass on another.
class InstructionSet : public testing::Environment {
  void SetUp() override {
    const char* wanted = std::getenv("IRBASIS_SIMD");
    if (wanted != nullptr && irbasis::simd() != wanted)
      GTEST_SKIP() << "this processor lacks " << wanted;
  }
};
const testing::Environment* const instruction_set =
    testing::AddGlobalTestEnvironment(new InstructionSet);

TEST(Threads, AnErrorInAWorkerReachesTheCaller) {
  std::vector<double> tau(200000, 0.5);
  tau.back() = 2;
  EXPECT_THROW(irbasis::finite_temp_basis("F", 1, 1).U(tau), irbasis::value_error);
}

}  // namespace
