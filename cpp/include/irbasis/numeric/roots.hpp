// A root of a continuous function in a bracket.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

namespace irbasis::detail {

/// A root of `f` between a and b, where it has the values fa and fb of opposite sign, to a few ulp
/// or to `tolerance`. Chandrupatla's method (Adv. Eng. Softw. 28, 145 (1997)): inverse quadratic
/// interpolation where that is safe, else bisection.
inline double find_root(const std::function<double(double)>& f, double a, double b, double fa,
                        double fb, double tolerance = 0) {
  double step = 0.5;
  for (int count = 0; count < 200 && fa != 0 && fb != 0; ++count) {
    const double x = a + step * (b - a);
    const double fx = f(x);
    if ((fx < 0) != (fa < 0)) {
      std::swap(a, b);
      std::swap(fa, fb);
    }
    const double c = a;
    const double fc = fa;
    a = x;
    fa = fx;
    const double least = (4e-16 * std::abs(a) + tolerance) / std::abs(b - a);
    if (least > 0.5) break;
    const double xi = (a - b) / (c - b);
    const double phi = (fa - fb) / (fc - fb);
    step = 0.5;
    if (phi * phi < xi && (1 - phi) * (1 - phi) < 1 - xi)
      step = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb);
    step = std::clamp(step, least, 1 - least);
  }
  return std::abs(fa) < std::abs(fb) ? a : b;
}

}  // namespace irbasis::detail
