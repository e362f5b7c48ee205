// A segment CT-HYB solver for one orbital (P. Werner and others, Phys. Rev. Lett. 97, 076405), from
// its samples to a self-energy with error bars. The bath has two levels.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <random>
#include <thread>
#include <vector>

#include "irbasis.hpp"
#include "report.hpp"

namespace anderson {

constexpr double beta = 10;
constexpr double U = 2;
constexpr double level = -U / 2;  // half filling, but nothing below relies on that
constexpr double coupling = 0.5;
constexpr std::array<double, 2> bath{-0.6, 0.6};

/// Delta(tau) on (-beta, beta).
double hybridisation(double tau) {
  if (tau < 0) return -hybridisation(tau + beta);
  double sum = 0;
  for (const double e : bath)
    sum -= coupling * coupling * std::exp(-e * tau) / (1 + std::exp(-beta * e));
  return sum;
}

/// The way from one time to the next around the circle.
double ahead(double from, double to) { return to > from ? to - from : to - from + beta; }

/// The operators of one spin, and the inverse M of the matrix Delta(start_i - end_j).
class line {
 public:
  std::vector<double> starts, ends;
  std::vector<std::vector<double>> inverse;  // [end][start]
  bool is_full = false;                      // if there is no operator

  /// The way to the next operator after `tau`, and whether the orbital is occupied until then.
  std::pair<double, bool> next(double tau) const {
    std::pair<double, bool> found{beta, is_full};
    for (std::size_t i = 0; i < starts.size(); ++i)
      found = std::min({found, {ahead(tau, starts[i]), false}, {ahead(tau, ends[i]), true}});
    return found;
  }

  /// For how long the orbital is occupied in [from, from + length].
  double occupied(double from, double length) const {
    const bool at_first = next(from).second;
    double sum = at_first ? length : 0;
    for (std::size_t i = 0; i < starts.size(); ++i)
      sum += std::max(0.0, length - ahead(from, starts[i])) -
             std::max(0.0, length - ahead(from, ends[i]));
    return sum;
  }

  /// Adds a pair if the ratio of the determinants exceeds `least`.
  void try_to_add(double start, double end, double least) {
    const std::size_t k = starts.size();
    std::vector<double> column(k + 1, -1.0), row(k + 1, -1.0), right(k), below(k);
    for (std::size_t i = 0; i < k; ++i) {
      right[i] = hybridisation(starts[i] - end);
      below[i] = hybridisation(start - ends[i]);
      column[i] = row[i] = 0;
    }
    double ratio = hybridisation(start - end);
    for (std::size_t j = 0; j < k; ++j) {
      for (std::size_t i = 0; i < k; ++i) {
        column[j] += inverse[j][i] * right[i];
        row[i] += below[j] * inverse[j][i];
      }
      ratio -= below[j] * column[j];
    }
    if (std::abs(ratio) <= least) return;
    starts.push_back(start);
    ends.push_back(end);
    inverse.emplace_back();
    for (std::size_t j = 0; j <= k; ++j) {
      inverse[j].resize(k + 1);
      for (std::size_t i = 0; i <= k; ++i) inverse[j][i] += column[j] * row[i] / ratio;
    }
  }

  void remove(std::size_t start, std::size_t end) {
    const std::vector<double> row = inverse[end];
    inverse.erase(inverse.begin() + std::ptrdiff_t(end));
    for (std::vector<double>& other : inverse) {
      const double factor = other[start] / row[start];
      for (std::size_t i = 0; i < row.size(); ++i) other[i] -= factor * row[i];
      other.erase(other.begin() + std::ptrdiff_t(start));
    }
    starts.erase(starts.begin() + std::ptrdiff_t(start));
    ends.erase(ends.begin() + std::ptrdiff_t(end));
  }
};

class solver {
 public:
  explicit solver(unsigned seed) : random_(seed) {}

  void sweep() {
    for (int move = 0; move < 20; ++move) {
      const std::size_t spin = random_() % 2;
      if (random_() % 2 == 0)
        insert(spins_[spin], spins_[1 - spin]);
      else
        remove(spins_[spin], spins_[1 - spin]);
    }
  }

  /// G(tau) is the mean of -(1 / beta) sum_ij M_ji delta(tau - (end_j - start_i)). Both spins
  /// count.
  void measure(irbasis::measurement& g) const {
    for (const line& spin : spins_)
      for (std::size_t j = 0; j < spin.ends.size(); ++j)
        for (std::size_t i = 0; i < spin.starts.size(); ++i)
          g.add(spin.ends[j] - spin.starts[i], -spin.inverse[j][i] / (2 * beta));
  }

  /// The mean over the spins and over time.
  double occupation() const {
    return (spins_[0].occupied(0, beta) + spins_[1].occupied(0, beta)) / (2 * beta);
  }

 private:
  double uniform() { return (double(random_()) + 0.5) / 4294967296.0; }

  /// The factor of the weight for filling a stretch, or for emptying one that is occupied.
  static double local_factor(const line& other, double from, double length, bool empties) {
    const double action = level * length + U * other.occupied(from, length);
    return std::exp(empties ? action : -action);
  }

  /// Flips the occupation from a random time up to one before the next operator.
  void insert(line& own, const line& other) {
    const double first = beta * uniform();
    const auto [room, is_occupied] = own.next(first);
    const double length = room * uniform();
    const double second = std::fmod(first + length, beta);
    const double factor = local_factor(other, first, length, is_occupied) * beta * room /
                          double(2 * own.starts.size() + 2);
    own.try_to_add(is_occupied ? second : first, is_occupied ? first : second, uniform() / factor);
  }

  /// Takes away a random operator and the one after it.
  void remove(line& own, const line& other) {
    const std::size_t k = own.starts.size();
    if (k == 0) return;
    const bool from_end = random_() % 2 == 0;
    const std::size_t chosen = random_() % k;
    const double first = (from_end ? own.ends : own.starts)[chosen];
    const std::vector<double>& partners = from_end ? own.starts : own.ends;
    const auto partner =
        std::min_element(partners.begin(), partners.end(),
                         [&](double a, double b) { return ahead(first, a) < ahead(first, b); });
    const double length = ahead(first, *partner);
    const double room = length + own.next(*partner).first;
    const auto found = std::size_t(partner - partners.begin());
    const std::size_t start = from_end ? found : chosen;
    const std::size_t end = from_end ? chosen : found;
    const double factor =
        local_factor(other, first, length, from_end) * beta * room / double(2 * k);
    if (uniform() * factor >= std::abs(own.inverse[end][start])) return;
    own.remove(start, end);
    own.is_full = from_end;
  }

  std::mt19937 random_;
  std::array<line, 2> spins_;
};

void run(unsigned seed, irbasis::measurement& g) {
  constexpr int sweeps = 4000;
  solver chain(seed);
  for (int sweep = 0; sweep < sweeps; ++sweep) chain.sweep();
  for (int bin = 0; bin < 32; ++bin) {
    double n = 0;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      chain.sweep();
      chain.measure(g);
      n += chain.occupation() / sweeps;
    }
    // The sum of the signs, which are all 1 here; and Sigma ~ U n + U^2 n (1 - n) / (i omega).
    g.close_bin(sweeps, {U * n, U * U * n * (1 - n)});
  }
}

irbasis::array<irbasis::complex> bare_green(const std::vector<std::int64_t>& n) {
  irbasis::array<irbasis::complex> g0(irbasis::shape_type{n.size()});
  for (std::size_t i = 0; i < n.size(); ++i) {
    const irbasis::complex iw(0, M_PI * double(2 * n[i] + 1) / beta);
    g0[i] =
        1.0 / (iw - level - coupling * coupling * (1.0 / (iw - bath[0]) + 1.0 / (iw - bath[1])));
  }
  return g0;
}

void print(const char* name, const irbasis::estimate<irbasis::complex>& found, int n) {
  const irbasis::complex value = found.values.item();
  const irbasis::complex error = found.errors.item();
  std::printf("%s %d: %.8f %.8f +- %.2e %.2e\n", name, n, value.real(), value.imag(), error.real(),
              error.imag());
}

}  // namespace anderson

int main() {
  irbasis::set_warning_handler(print_warning);
  irbasis::measurement g(irbasis::finite_temp_basis(irbasis::fermion, anderson::beta, 10, 1e-10));
  irbasis::measurement second = g;
  std::thread helper(anderson::run, 2, std::ref(second));
  anderson::run(1, g);
  helper.join();
  g.merge(second);

  const irbasis::fit_result result = g.fit({1});
  const irbasis::self_energy sigma = g.self_energy(anderson::bare_green);
  for (const int n : {0, 1, 3, 10, 100}) {
    anderson::print("G", result.at_matsubara(n), n);
    anderson::print("Sigma", sigma.at_matsubara(n), n);
  }
  for (const auto& warnings : {result.warnings(), sigma.warnings()})
    for (const std::string& warning : warnings) std::fprintf(stderr, "%s\n", warning.c_str());
}
