// The paper's first example: the interface of the dimensionless basis, at Lambda = 1000.
#include <cstdio>
#include <numeric>
#include <vector>

#include "irbasis.hpp"
#include "report.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  const irbasis::basis b = irbasis::load("F", 1000.0);
  report("dim", b.dim());
  std::printf("%3s %13s %13s %13s %13s %13s %13s\n", "l", "s_l", "u_l(1)", "v_l(1)", "u'", "u''",
              "u'''");
  for (int l = 0; l < b.dim(); ++l)
    std::printf("%3d %13.6e %13.6e %13.6e %13.6e %13.6e %13.6e\n", l, b.sl(l), b.ulx(l, 1),
                b.vly(l, 1), b.d_ulx(l, 1, 1), b.d_ulx(l, 1, 2), b.d_ulx(l, 1, 3));

  std::vector<long long> n(1000);
  std::iota(n.begin(), n.end(), 0);
  const auto unl = b.compute_unl(n);
  report("s_0", b.sl(0));
  report("u_0(1)", b.ulx(0, 1));
  report("Im u_(0,0)", unl[0][0].imag());
  report("Im u_(999,0)", unl[999][0].imag());
}
