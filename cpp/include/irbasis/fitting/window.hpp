// Whether the window is wide enough for the data, and the search for one that is.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "analysis.hpp"

namespace irbasis::detail {

/// The same functions in a window four times as wide, or as wide as there is.
inline physical_functions widened(physical_functions functions) {
  const double Lambda = std::min(4 * functions.data->Lambda, limits::max_Lambda);
  functions.data =
      cached_data(functions.data->kernel, Lambda, std::clamp(functions.eps, 1e-15, 0.1));
  functions.wmax = Lambda / functions.beta;
  functions.plain = functions.data->terms.size;
  return functions;
}

/// By how much a wider window lowers the score, over what the shape of the prior alone could give:
/// a few units for each parameter.
inline double need_for_width(const hyperparameters& narrow, const hyperparameters& wide) {
  return (narrow.score - wide.score) / (10 + wide.parameters);
}

/// A misfit below this part of the largest value is no sign of a missing band.
inline constexpr double tiny_misfit = 1e-5;

inline double typical_misfit(const hyperparameters& hyper, const observations& data,
                             bool weighted) {
  return std::sqrt(hyper.variance) * (weighted ? median(data.sigma) : 1);
}

struct window {
  physical_functions functions;
  hyperparameters hyper;
};

inline window analysed(physical_functions functions, const fit_options& options,
                       const observations& data, bool weighted) {
  const hyperparameters hyper = analysis(prior_family(functions), options, data, weighted).hyper;
  return {std::move(functions), hyper};
}

/// At low frequencies, all windows that end inside a gap are equally bad. Unless the residuals are
/// plainly white noise, this looks up to 256 times as far as `wide` for one that is far better.
inline std::optional<window> beyond_gap(const hyperparameters& present, physical_functions wide,
                                        const fit_options& options, const observations& data,
                                        bool weighted) {
  const bool is_doubtful =
      present.phi > 0.3 ||
      (data.is_stated ? present.variance > (data.y.size() < 100 ? 2 : 4) : data.y.size() < 100);
  if (data.in_tau || !is_doubtful || typical_misfit(present, data, weighted) < tiny_misfit)
    return std::nullopt;
  for (int step = 0; step < 4 && wide.data->Lambda < 1e5; ++step) {
    wide = widened(wide);
    window next = analysed(wide, options, data, weighted);
    if (need_for_width(present, next.hyper) > 2) return next;
  }
  return std::nullopt;
}

/// The highest frequency that the points resolve.
inline double resolution(const physical_functions& functions, const fit_options& options,
                         const observations& data) {
  const std::size_t times = options.tau.size() + data.integrals * data.integrals / 8;
  double highest = pi * double(times) / functions.beta;
  for (const std::int64_t n : options.n)
    highest = std::max(highest, std::abs(matsubara_frequency(n, functions.zeta, functions.beta)));
  return highest;
}

/// Widens the window until the evidence stops growing, and gives twice that. If a tiny misfit
/// levels off, and then falls again only as the window outgrows what the points resolve, it is a
/// systematic error such as a wrong tail. A wide window would take that for spectral weight, so the
/// window is then the one at which the misfit levelled off.
inline double window_for(physical_functions first, const fit_options& options,
                         const observations& data) {
  constexpr double last_Lambda = 1e7;
  const bool weighted = !data.sigma.empty();
  window narrow = analysed(std::move(first), options, data, weighted);
  for (double plateau = 0; narrow.functions.data->Lambda < last_Lambda;) {
    window wide = analysed(widened(narrow.functions), options, data, weighted);
    if (need_for_width(narrow.hyper, wide.hyper) < 0.5) {
      std::optional<window> far = beyond_gap(narrow.hyper, wide.functions, options, data, weighted);
      if (!far) break;
      wide = std::move(*far);
    }
    if (plateau > 0 && wide.functions.wmax > resolution(wide.functions, options, data) / 2)
      return plateau;
    if (plateau == 0 && narrow.hyper.variance < 100 * wide.hyper.variance &&
        typical_misfit(wide.hyper, data, weighted) < tiny_misfit)
      plateau = wide.functions.wmax;
    narrow = std::move(wide);
  }
  return 2 * narrow.functions.wmax;
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least x.
inline double round_up(double x) {
  const double power = std::pow(10.0, std::floor(std::log10(x)));
  for (const double factor : {1, 2, 5})
    if (factor * power >= x * (1 - 1e-12)) return factor * power;
  return 10 * power;
}

/// Where the search for a window starts.
inline physical_functions first_window(particle_statistics statistics, double beta) {
  constexpr double first_Lambda = 8;
  return with_constant(
      finite_temp_basis(statistics, beta, first_Lambda / checked_positive("beta", beta), 1e-12));
}

inline double suggested_window(const physical_functions& first, const fit_options& options,
                               observations data) {
  data.patterns = {};
  return round_up(window_for(first, options, data));
}

}  // namespace irbasis::detail
