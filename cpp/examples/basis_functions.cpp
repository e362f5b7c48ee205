// The paper's second example: a table of the first u_l(x) and v_l(y), at Lambda = 1000.
#include <cstdio>
#include <vector>

#include "irbasis.hpp"
#include "report.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  const irbasis::basis b = irbasis::load("F", 1000.0);
  std::vector<double> u(b.dim());
  std::vector<double> v(b.dim());
  std::puts("# x u_0 u_1 u_2 v_0 v_1 v_2");
  for (int i = -500; i <= 500; ++i) {
    const double x = i / 500.0;
    b.ulx_all_l(x, u.data());
    b.vly_all_l(x, v.data());
    std::printf("%g %g %g %g %g %g %g\n", x, u[0], u[1], u[2], v[0], v[1], v[2]);
  }
  report("u_2(1)", b.ulx(2, 1));
  report("v_2(0)", b.vly(2, 0));
}
