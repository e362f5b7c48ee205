// The generated basis against the reference files that are named as arguments. It needs no test
// framework, so that it builds with any flags and for any processor.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "irbasis.hpp"

namespace {

using table = std::vector<std::vector<double>>;

/// At each point the largest error over the largest reference, and then the worst point.
template <class Value>
double row_error(const table& real, const table& imaginary, const Value& value) {
  double worst = 0;
  for (std::size_t i = 0; i < real.size(); ++i) {
    double error = 0;
    double size = 0;
    for (std::size_t l = 0; l < real[i].size(); ++l) {
      const irbasis::complex exact(real[i][l], imaginary.empty() ? 0 : imaginary[i][l]);
      const double gap = std::abs(value(i, int(l)) - exact);
      error = irbasis::detail::is_finite(gap) ? std::max(error, gap) : 1e300;
      size = std::max(size, std::abs(exact));
    }
    worst = std::max(worst, error / size);
  }
  return worst;
}

bool is_accurate(const char* file_name) {
  const nlohmann::json exact = nlohmann::json::parse(std::ifstream(file_name));
  const irbasis::basis b = irbasis::generate(exact["statistics"], exact["Lambda"]);
  const std::vector<double> s = exact["sl"];
  if (std::size_t(b.dim()) != s.size()) return false;
  const std::vector<double> x = exact["x"];
  const std::vector<double> y = exact["y"];
  const std::vector<double> tau = exact["tau_over_beta"];
  const auto physical = irbasis::finite_temp_basis::from_basis(b, 2);
  const auto unl = b.compute_unl(exact["n"].get<std::vector<std::int64_t>>());
  double s_error = 0;
  for (int l = 0; l < b.dim(); ++l) s_error = std::max(s_error, std::abs(b.sl(l) / s[l] - 1));
  const double u =
      row_error(exact["ulx"], {}, [&](std::size_t i, int l) { return b.ulx(l, x[i]); });
  const double v =
      row_error(exact["vly"], {}, [&](std::size_t i, int l) { return b.vly(l, y[i]); });
  const double U = row_error(exact["u_at_tau"], {},
                             [&](std::size_t i, int l) { return physical.U(2 * tau[i])[l]; });
  const double slope =
      row_error(exact["d_ulx"], {}, [&](std::size_t i, int l) { return b.d_ulx(l, x[i], 1); });
  const double transform = row_error(exact["unl_real"], exact["unl_imag"],
                                     [&](std::size_t i, int l) { return unl[i][l]; });
  std::printf("%s %-8g s %.0e  u %.0e  v %.0e  U %.0e  u' %.0e  u_nl %.0e\n",
              b.statistics().c_str(), b.Lambda(), s_error, u, v, U, slope, transform);
  // What the library promises.
  return s_error < 1e-13 && std::max({u, v, U}) < 2e-12 && slope < 1e-9 && transform < 1e-11;
}

/// Fast-math lets the compiler assume that there is no NaN and no -0.0.
bool special_values_survive() {
  const irbasis::finite_temp_basis basis("F", 2, 5);
  if (basis.U(std::strtod("-0.0", nullptr))[1] != -basis.U(2)[1]) return false;
  try {
    basis.U(std::strtod("nan", nullptr));
  } catch (const irbasis::value_error&) {
    return true;
  }
  return false;
}

}  // namespace

int main(int argc, char** argv) {
  if (const char* wanted = std::getenv("IRBASIS_SIMD");
      wanted != nullptr && irbasis::simd() != wanted)
    return std::printf("this processor lacks %s\n", wanted) < 0 ? 1 : 0;
  const auto failures =
      std::count_if(argv + 1, argv + argc, [](const char* name) { return !is_accurate(name); });
  return argc > 1 && failures == 0 && special_values_survive() ? 0 : 1;
}
