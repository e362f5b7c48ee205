// The calls of inner loops, at Lambda = 1e4 and eps = 1e-15, beside the machine's own limit.
#include <benchmark/benchmark.h>

#include <array>
#include <random>
#include <vector>

#include "irbasis.h"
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
  std::array<double, 4096> points{};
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

/// What a solver does without us.
void histogram_add(benchmark::State& state) {
  std::vector<double> bins(1001);
  at_random_points(state, [&](double tau) { bins[std::size_t(int(tau * 1000))] += 0.5; });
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

/// With the argument 1 through the shared library.
void large_transform(benchmark::State& state) {
  const irbasis::mesh mesh(100, 10);
  const std::vector<irbasis::complex> iw = mesh.iw("F");
  irbasis::array<irbasis::complex> g({iw.size(), 4096}), out({mesh.tau().size(), 4096});
  for (std::size_t i = 0; i < g.size(); ++i) g[i] = 1.0 / (iw[i / 4096] - 1e-3 * double(i % 4096));
  irbasis_handle* handle = nullptr;
  irbasis_new_mesh(100, 10, 1e-12, &handle);
  const irbasis_array from{g.data(), IRBASIS_COMPLEX, 0, 2, {std::int64_t(iw.size()), 4096}};
  const irbasis_array to{
      out.data(), IRBASIS_COMPLEX, 0, 2, {std::int64_t(mesh.tau().size()), 4096}};
  while (state.KeepRunning()) {
    if (state.range() == 0)
      mesh.to_tau(g, "F", out);
    else if (irbasis_transform(handle, IRBASIS_TO_TAU, 'F', &from, 0, &to) != IRBASIS_OK)
      state.SkipWithError(irbasis_last_error());
  }
  irbasis_release(handle);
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
BENCHMARK(histogram_add);
BENCHMARK(accumulator_add);
BENCHMARK(measurement_add);
BENCHMARK(tau_fit);
BENCHMARK(large_transform)->DenseRange(0, 1);
BENCHMARK(generate);
BENCHMARK(multiply_add_limit);

}  // namespace
