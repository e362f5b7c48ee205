// Whether a function's spectrum fits the frequency window of its basis.
#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "../core/strided.hpp"
#include "../numeric/axis_map.hpp"
#include "physical_functions.hpp"

namespace irbasis {

/// True when G_l decays as S_l does.
class cutoff_check {
 public:
  cutoff_check(bool ok, double growth, std::string message)
      : ok_(ok), growth_(growth), message_(std::move(message)) {}

  /// Whether the window holds the function.
  bool ok() const noexcept { return ok_; }
  explicit operator bool() const noexcept { return ok_; }
  /// The largest |G_l| / S_l, over its largest in the first half of the basis.
  double growth() const noexcept { return growth_; }
  /// The verdict in words.
  std::string message() const { return message_; }

 private:
  bool ok_;
  double growth_;
  std::string message_;
};

namespace detail {

/// Inside the window, rho_l = -G_l / S_l is an average of V_l, and grows by a factor of a few at
/// most. A spectrum outside it makes rho_l grow exponentially.
inline cutoff_check check_cutoff(const physical_functions& functions, const input& gl, int axis) {
  constexpr double allowed_growth = 20;
  constexpr double rounding = 2e-13;  // of the largest coefficient; fits and quadrature leave this
  const std::size_t along =
      checked_axis("gl", gl->shape, axis, functions.size(), "basis functions");
  require_finite("gl", *gl);
  const lines<const double> values = lines_along(*gl, along);
  const std::size_t extra = functions.extras.size();
  std::vector<double> size(functions.size());
  for (const std::ptrdiff_t offset : values.columns.offsets())
    for (std::size_t j = 0; j < size.size(); ++j)
      size[j] = std::max(size[j], std::abs(values.columns.at(offset + values.rows[j])));
  const double largest = *std::max_element(size.begin(), size.end());
  double head = 1e-300;
  double tail = 0;
  std::size_t worst = extra;
  for (std::size_t j = extra; j < size.size(); ++j) {
    const double rho = size[j] / functions.S(j);
    if (j - extra <= functions.plain / 2) head = std::max(head, rho);
    if (size[j] > rounding * largest && rho > tail) {
      tail = rho;
      worst = j;
    }
  }
  const double growth = tail / std::max(head, 1e-100 * tail);
  if (growth <= allowed_growth) return {true, growth, "G_l decays as S_l does"};
  return {
      false, growth,
      join("G_l decays more slowly than S_l: |G_l| / S_l at l = ", worst - extra, " is ",
           to_text(growth, 2),
           " times its size at low l. The spectrum reaches beyond wmax = ", functions.wmax,
           ", or the data hold noise or a constant; raise wmax, use fit, or augment the basis")};
}

}  // namespace detail
}  // namespace irbasis
