// The paper's third example: G_l from a spectrum. rho_l is -G_l / S_l.
#include <string>

#include "irbasis.hpp"
#include "models.hpp"
#include "report.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  const irbasis::finite_temp_basis basis("F", model_beta, 1);
  const auto metal = basis.from_spectrum(metal_spectrum);
  const auto insulator = basis.from_poles({-1, 1}, {0.5, 0.5});
  for (const int l : {0, 2, 4, 10, 20, 30}) {
    report("metal G_" + std::to_string(l), metal[l]);
    report("insulator G_" + std::to_string(l), insulator[l]);
  }
}
