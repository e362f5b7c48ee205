// The paper's sixth example: G(tau) and G(i omega_n) from G_l.
#include <string>

#include "irbasis.hpp"
#include "models.hpp"
#include "report.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  const irbasis::finite_temp_basis basis("F", model_beta, 1);
  for (const std::string name : {"metal", "insulator"}) {
    const auto gl = name == "metal" ? basis.from_spectrum(metal_spectrum)
                                    : basis.from_poles({-1, 1}, {0.5, 0.5});
    for (const int n : {0, 1, 10, 1000})
      report(name + " Im G(iw_" + std::to_string(n) + ")", basis.at_matsubara(gl, n).item().imag());
    for (const int tau : {0, 1, 10, 50})
      report(name + " G(" + std::to_string(tau) + ")", basis.at_tau(gl, tau));
  }
}
