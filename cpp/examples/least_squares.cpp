// The paper's fifth example: G_l by least squares from a uniform grid, as that grid grows.
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "irbasis.hpp"
#include "models.hpp"
#include "report.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  const irbasis::finite_temp_basis basis("F", model_beta, 1);
  const auto exact = basis.from_poles({-1, 1}, {0.5, 0.5});
  for (const int count : {50, 100, 200, 1000}) {
    std::vector<double> tau;
    std::vector<double> values;
    for (int i = 0; i < count; ++i) {
      tau.push_back(model_beta * i / (count - 1));
      values.push_back(insulator_tau(tau.back()));
    }
    const auto gl = irbasis::tau_sampling(basis, tau).fit(values);
    double error = 0;
    for (std::size_t l = 0; l < basis.size(); ++l)
      error = std::max(error, std::abs(gl[l] - exact[l]));
    report("error with " + std::to_string(count) + " points", error);
  }
}
