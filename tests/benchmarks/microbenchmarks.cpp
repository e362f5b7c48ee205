// The calls of inner loops, at Lambda = 1e4 and eps = 1e-15, beside the machine's own limit.
#include <benchmark/benchmark.h>

#include <random>
#include <vector>

#include "irbasis.hpp"

namespace {

const irbasis::basis& dimensionless() {
  static const irbasis::basis b = irbasis::load("F", 1e4);
  return b;
}

irbasis::finite_temp_basis physical() {
  return irbasis::finite_temp_basis::from_basis(dimensionless(), 1);
}

/// Times `call(x)` on random points in [0, 1].
template <class Call>
void at_random_points(benchmark::State& state, Call call) {
  std::mt19937 engine(1);
  std::vector<double> points(4096);
  for (double& x : points) x = std::uniform_real_distribution<double>()(engine);
  for (std::size_t i = 0; state.KeepRunning(); ++i) {
    call(points[i % points.size()]);
    benchmark::ClobberMemory();
  }
}

void ulx(benchmark::State& state) {
  at_random_points(state,
                   [b = dimensionless()](double x) { benchmark::DoNotOptimize(b.ulx(50, x)); });
}

void ulx_all_l(benchmark::State& state) {
  std::vector<double> values(physical().size());
  at_random_points(state,
                   [&values, b = dimensionless()](double x) { b.ulx_all_l(x, values.data()); });
}

void Uhat(benchmark::State& state) {
  std::vector<irbasis::complex> values(physical().size());
  at_random_points(state, [&values, basis = physical()](double x) {
    basis.Uhat(std::int64_t(1e4 * x), values.data());
  });
}

void accumulator_add(benchmark::State& state) {
  irbasis::accumulator total(physical());
  at_random_points(state, [&](double tau) { total.add(tau, 0.5); });
}

void measurement_add(benchmark::State& state) {
  irbasis::measurement run(physical(), {2, 2});
  at_random_points(state, [&](double tau) { run.add(tau, 0.5, {1, 0}); });
}

void tau_fit(benchmark::State& state) {
  const irbasis::tau_sampling times(physical());
  std::vector<double> gl;
  at_random_points(state, [&](double /*x*/) { times.fit(times.points(), gl); });
}

void generate(benchmark::State& state) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(irbasis::generate("F", 1e4));
}

/// Independent multiply-adds on registers.
struct peak_kernel {
  static constexpr int rounds = 10000;
  static constexpr std::size_t chains = 12;

  template <class Isa>
  static IRBASIS_INLINE void run(double* count) {
    typename Isa::vector sums[chains] = {}, factor;
    Isa::fill(factor, *count);
    for (int round = 0; round < rounds; ++round) {
      IRBASIS_UNROLL
      for (auto& sum : sums) {
        Isa::multiply_add(sum, factor, factor);
        Isa::pin(sum);
      }
    }
    double total = 0;
    IRBASIS_UNROLL
    for (const auto& sum : sums) total += sum[0];
    *count = total + double(rounds * chains * Isa::width);
  }
};

void multiply_add_limit(benchmark::State& state) {
  double count = 0;
  while (state.KeepRunning()) {
    count = 0;
    irbasis::detail::dispatch<peak_kernel>(&count);
  }
  state.SetItemsProcessed(state.iterations() * std::int64_t(count));
}

BENCHMARK(ulx);
BENCHMARK(ulx_all_l);
BENCHMARK(Uhat);
BENCHMARK(accumulator_add);
BENCHMARK(measurement_add);
BENCHMARK(tau_fit);
BENCHMARK(generate);
BENCHMARK(multiply_add_limit);

}  // namespace
