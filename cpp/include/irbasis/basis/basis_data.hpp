// The state that copies of a basis share, and the cache of generated ones.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "../generator/generator.hpp"
#include "../piecewise/fourier.hpp"

namespace irbasis::detail {

/// Samples of one function that a database carries, to test its readers.
struct reference_samples {
  std::vector<double> peak;  // 1-based l, position, |f| there; empty where there are no samples
  std::vector<double> rows;  // four each: 1-based l, position, order of derivative, value
};

struct basis_data {
  basis_data(detail::kernel kernel_, double Lambda_, double eps_, expansion terms_,
             std::array<reference_samples, 2> samples_ = {})
      : kernel(kernel_),
        Lambda(Lambda_),
        eps(eps_),
        terms(std::move(terms_)),
        samples(std::move(samples_)),
        fourier{{{terms.u, 0}, {terms.u, 1}}} {}

  detail::kernel kernel;
  double Lambda;
  double eps;
  expansion terms;
  std::array<reference_samples, 2> samples;  // of u and v
  std::array<fourier_transform, 2> fourier;  // by the zeta of the frequencies
  std::array<lazy<matrix>, 40> priors;       // which `fit` builds, one for each octave of Lambda
};

using shared_data = std::shared_ptr<const basis_data>;

inline shared_data generate_data(kernel whole, double Lambda, double eps) {
  return std::make_shared<const basis_data>(whole, Lambda, eps,
                                            generate_expansion(whole, Lambda, eps));
}

/// `generate_data`, remembering the last few results up to 16 MB. A caller that finds the cache
/// busy goes without it, so none ever waits, not even the child of a fork.
inline shared_data cached_data(kernel whole, double Lambda, double eps) {
  static std::mutex mutex;
  static auto& recent = *new std::vector<shared_data>;  // outlives threads that run on at exit
  if (const std::unique_lock<std::mutex> lock(mutex, std::try_to_lock); lock) {
    for (auto known = recent.begin(); known != recent.end(); ++known) {
      if ((*known)->kernel == whole && (*known)->Lambda == Lambda && (*known)->eps == eps) {
        std::rotate(recent.begin(), known, known + 1);
        return recent.front();
      }
    }
  }
  shared_data fresh = generate_data(whole, Lambda, eps);
  if (const std::unique_lock<std::mutex> lock(mutex, std::try_to_lock); lock) {
    recent.insert(recent.begin(), fresh);
    std::size_t kept = 0;
    for (std::size_t bytes = 0; kept < recent.size() && kept < 32 && bytes < (16U << 20); ++kept) {
      const matrix& table = recent[kept]->terms.u.coefficients();
      bytes += 3 * sizeof(double) * table.rows() * table.stride();
    }
    recent.resize(kept);
  }
  return fresh;
}

/// A basis that has function l, whose zeros are the sampling points for l functions: `data` itself
/// if it can. Where that function lies below what double-double resolves, which happens at small
/// Lambda alone, a larger Lambda stands in; the zeros hardly depend on it there.
inline shared_data data_with_function(const shared_data& data, std::size_t l) {
  shared_data guide = data;
  for (double Lambda = data->Lambda; guide->terms.s.size() <= l; Lambda *= Lambda < 0.1 ? 10
                                                                           : Lambda < 2 ? 2
                                                                                        : 1.25) {
    if (Lambda > 100 * std::max(data->Lambda, 1.0))
      fail("Lambda = ", data->Lambda, " cannot have ", l, " functions; the basis is damaged");
    guide = cached_data(data->kernel, Lambda, smallest_ratio);
  }
  return guide;
}

}  // namespace irbasis::detail
