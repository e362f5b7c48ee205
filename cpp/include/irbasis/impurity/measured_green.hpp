// A measured Green's function, a scalar or one matrix, as equations with unit noise for its values
// at a few frequencies:
//
//     datum = Re sum_u sum_p weight_up tr E_u G(i omega_p) + noise.
//
// spectra/reduction.hpp whitens and compresses each element, and fitting/frequency_sums.hpp carries
// that to the frequencies. The E_u are those of hermitian_units.hpp. Elements that are exactly zero
// split the matrix into blocks, which Sigma then has too.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "../fitting/frequency_sums.hpp"
#include "../fitting/hermitian.hpp"
#include "../numeric/hermitian_units.hpp"
#include "../spectra/reduction.hpp"

namespace irbasis::detail {

struct green_equation {
  std::vector<std::pair<std::size_t, std::vector<complex>>> weights;  // for one or two units
  double datum = 0;
  std::vector<double> bins;  // the part of each in the noise, if there are any
};

class measured_green {
 public:
  /// `arguments` are in the functions of `reducing_functions` for `wmax`. `typical` holds the
  /// masses of a spectrum of unit weight at `omega`; equations that no such spectrum moves are left
  /// out.
  measured_green(const fit_arguments& arguments, std::size_t side, double wmax,
                 const std::vector<double>& omega, const std::vector<double>& typical) {
    const physical_functions& functions = arguments.functions();
    const prior_family priors(functions);
    std::vector<reduced_data> elements(side * side);
    observe_all(arguments, 4e6,
                [&](std::size_t c, const fit_options& own, const observations& data) {
                  if (std::all_of(data.y.begin(), data.y.end(), [](double y) { return y == 0; }))
                    return 0.0;
                  reducer element(priors, own, data, wmax);
                  element.limit_weights(least_error_share);
                  elements[c] = element.run();
                  return elements[c].floor;
                });
    choose_units(elements, side);

    const frequency_weights weights(functions);
    n = weights.n;
    matrix spread(omega.size(), functions.size());  // the coefficients of each mass, times its root
    functions.V("omega", omega.data(), omega.size(), spread.row(0), spread.stride());
    for (std::size_t j = 0; j < omega.size(); ++j)
      for (std::size_t l = 0; l < functions.size(); ++l)
        spread(j, l) *= functions.S(l) * std::sqrt(typical[j]);
    spread = matrix(triangular_factor(spread.view()).transposed());
    for (std::size_t c = 0; c < elements.size(); ++c) {
      if (!elements[c].data.empty()) add_element(elements[c], c / side, c % side, weights, spread);
      for (const warning& one : elements[c].source.warnings)
        if (std::none_of(warnings.begin(), warnings.end(),
                         [&](const warning& other) { return other.code == one.code; }))
          warnings.push_back(one);
    }
  }

  /// The length of the data, which is their size over their noise.
  double signal() const {
    double squares = 0;
    for (const green_equation& one : equations) squares += one.datum * one.datum;
    return std::sqrt(squares);
  }

  hermitian_units units;
  std::vector<std::int64_t> n;
  std::vector<green_equation> equations;
  std::vector<warning> warnings;  // one for each cause

 private:
  /// In an insulator, the middle of a histogram of G(tau) has few samples or none. It seems to have
  /// no noise, but lacks the rare large ones. So no error is under this share of that at the ends.
  /// Fitted as causal_fit.hpp says; 0.03 to 0.1 do equally well.
  static constexpr double least_error_share = 0.05;
  /// Data that are 1e6 times their noise are as much as Newton's method can follow.
  static constexpr double most_signal = 1e6;
  /// An equation that a whole spectrum moves by less of its noise changes no result.
  static constexpr double least_signal = 0.05;

  void choose_units(const std::vector<reduced_data>& elements, std::size_t side) {
    std::vector<std::size_t> block(side);
    std::iota(block.begin(), block.end(), 0);
    bool is_complex = false;
    for (std::size_t c = 0; c < elements.size(); ++c) {
      if (elements[c].data.empty() && c % (side + 1) == 0)
        fail("G is zero on its diagonal, at (", c / side, ", ", c / side, "); was it measured?");
      if (elements[c].data.empty()) continue;
      is_complex = is_complex || elements[c].source.is_complex;
      std::replace(block.begin(), block.end(), std::size_t(block[c % side]),
                   std::size_t(block[c / side]));
    }
    units.side = side;
    for (std::size_t c = 0; c < side * side; ++c)
      if (block[c / side] == block[c % side] && (is_complex || c / side <= c % side))
        units.places.push_back(c);
  }

  void add_element(const reduced_data& element, std::size_t i, std::size_t j,
                   const frequency_weights& weights, const matrix& spread) {
    const std::size_t size = spread.rows();
    const std::size_t parts = element.rows.columns() / size;
    const std::array<std::size_t, 2> own{units.at(i, j), i == j ? units.size() : units.at(j, i)};
    const double share = i == j ? 1 : std::sqrt(0.5);  // of a unit in its element
    std::vector<double> signals;
    for (std::size_t k = 0; k < element.data.size(); ++k) {
      const matrix moved = product({element.rows.row(k), parts, size, size, 1}, spread);
      signals.push_back(
          std::hypot(norm(moved.row(0), size), parts > 1 ? norm(moved.row(1), size) : 0));
    }
    const double scale =
        std::min(1.0, most_signal / (*std::max_element(signals.begin(), signals.end()) + 1e-300));
    for (std::size_t k = 0; k < signals.size(); ++k) {
      if (scale * signals[k] < least_signal) continue;
      green_equation one{{}, scale * element.data[k], {}};
      for (std::size_t part = 0; part < parts; ++part) {
        one.weights.emplace_back(own[part], weights.of(element.rows.row(k) + part * size));
        for (complex& weight : one.weights.back().second) weight *= scale * share;
      }
      one.bins.assign(element.patterns.row(k),
                      element.patterns.row(k) + element.patterns.columns());
      // A real element of a complex matrix has no imaginary part, as firmly as the real one is
      // known.
      if (parts == 1 && own[1] < units.size())
        equations.push_back(
            {{{own[1], one.weights[0].second}}, 0, std::vector<double>(one.bins.size())});
      equations.push_back(std::move(one));
    }
  }
};

}  // namespace irbasis::detail
