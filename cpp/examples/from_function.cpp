// The paper's fourth example: G_l from G(tau) decays as S_l only if the spectrum fits the window.
#include <string>

#include "irbasis.hpp"
#include "models.hpp"
#include "report.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  for (const std::string wmax : {"0.1", "1", "10"}) {
    const irbasis::finite_temp_basis basis("F", model_beta, std::stod(wmax));
    const auto gl = basis.from_function(insulator_tau);
    report("fits at wmax " + wmax, basis.check_cutoff(gl) ? 1 : 0);
    report("G_0 at wmax " + wmax, gl[0]);
  }
}
