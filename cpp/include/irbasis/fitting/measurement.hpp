// Monte Carlo measurement in bins, from samples to a fit.
#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <utility>
#include <vector>

#include "../thermal/accumulator.hpp"
#include "fit.hpp"

namespace irbasis {
namespace detail {

/// A parameter that takes one integer for each axis, and allocates nothing.
class component_index {
 public:
  static constexpr std::size_t most_axes = 8;

  component_index() = default;
  template <class Integer, std::enable_if_t<std::is_integral_v<Integer>, int> = 0>
  component_index(Integer only) : component_index({whole(only)}) {}
  component_index(std::initializer_list<whole> indices)
      : component_index(indices.begin(), indices.size()) {}
  template <class Integer>
  component_index(const Integer* indices, std::size_t rank) : rank_(rank) {
    for (std::size_t axis = 0; axis < std::min(rank, most_axes); ++axis)
      indices_[axis] = indices[axis];
  }

  /// The row-major place. A negative index counts from the end.
  IRBASIS_INLINE std::size_t within(const shape_type& shape) const {
    if (rank_ != shape.size())
      fail<index_error>("index has ", std::size_t(rank_), " entries, but the shape is ", shape);
    std::size_t flat = 0;
    for (std::size_t axis = 0; axis < rank_; ++axis)
      flat = flat * shape[axis] + checked_index("index", indices_[axis], shape[axis]);
    return flat;
  }

 private:
  std::size_t rank_ = 0;
  std::int64_t indices_[most_axes];
};

/// The sums of weight U_l(tau) over a stretch of a run, as [component][l].
struct measured_bin {
  std::vector<complex> sums;
  double normalisation = 0;
  double closes = 0;  // the calls of `close_bin` that it spans

  void add(const measured_bin& other) {
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += other.sums[i];
    normalisation += other.normalisation;
    closes += other.closes;
  }
};

/// All that a measurement has summed. The last bin is open.
struct measured_state {
  std::vector<measured_bin> bins;
  std::uint64_t count = 0;
};

}  // namespace detail

/// Measures G_l = (sum of weight U_l(tau)) / (sum of the normalisations), for each component and in
/// bins. Not for sharing between threads: give each its own, and `merge`.
class measurement {
 public:
  /// Beyond this many bins, neighbours are merged.
  static constexpr std::size_t most_bins = 128;

  /// An empty measurement, whose components have this shape.
  explicit measurement(const finite_temp_basis& basis, shape_type shape = {},
                       detail::measured_state state = {})
      : basis_(basis), shape_(std::move(shape)), state_(std::move(state)) {
    if (shape_.size() > detail::component_index::most_axes || detail::size_of(shape_) == 0 ||
        detail::size_of(shape_) > limits::max_members)
      detail::fail("shape = ", shape_, " must have at most 8 axes, and from 1 to ",
                   limits::max_members, " components");
    // The plain functions hold all of G(tau); the fit finds what part the extra ones take.
    detail::physical_functions functions = detail::functions_of(basis);
    functions.extras.clear();
    plain_ = finite_temp_basis(std::move(functions));
    samples_.assign(detail::size_of(shape_), accumulator(plain_));
    if (state_.bins.empty()) state_.bins.push_back(empty_bin());
  }

  /// The basis whose functions are summed.
  const finite_temp_basis& basis() const noexcept { return basis_; }
  /// The shape of the components.
  const shape_type& shape() const noexcept { return shape_; }
  /// The number of samples, and of closed bins that are kept.
  std::uint64_t count() const {
    std::uint64_t total = state_.count;
    for (const accumulator& one : samples_) total += one.count();
    return total;
  }
  /// The number of closed bins, after any merging.
  std::size_t bins() const noexcept { return state_.bins.size() - 1; }

  /// Adds weight U_l(tau) to one component of the open bin. Neither allocates nor locks.
  IRBASIS_INLINE void add(double tau, double weight, const detail::component_index& index = {}) {
    samples_[index.within(shape_)].add(tau, weight);
  }
  void add(double tau, complex weight, const detail::component_index& index = {}) {
    samples_[index.within(shape_)].add(tau, weight);
  }
  /// Many samples, with one weight for all or one each. If any is refused, none is added.
  void add(const reals& tau, const input& weight, const detail::component_index& index = {}) {
    samples_[index.within(shape_)].add(tau, weight);
  }

  /// Ends the open bin. `normalisation` is what its sums must be divided by to give G_l: as a rule
  /// the sum of the signs, times any factor that the weights leave out.
  void close_bin(double normalisation) {
    detail::checked_finite("normalisation", normalisation);
    absorb_samples(state_);
    std::fill(samples_.begin(), samples_.end(), accumulator(plain_));
    state_.bins.back().normalisation = normalisation;
    state_.bins.back().closes = 1;
    state_.bins.push_back(empty_bin());
    limit_bins();
  }

  /// Appends the closed bins of an independent run, and adds its open bin to ours.
  void merge(const measurement& other) {
    if (detail::describe(other.basis_) != detail::describe(basis_) || other.shape_ != shape_)
      detail::fail("other has the shape ", other.shape_, " and the basis (",
                   detail::describe(other.basis_), "), where ", shape_, " and (",
                   detail::describe(basis_), ") are expected");
    const detail::measured_state theirs = state_of(other);
    state_.bins.back().add(theirs.bins.back());
    state_.bins.insert(state_.bins.end() - 1, theirs.bins.begin(), theirs.bins.end() - 1);
    state_.count += theirs.count;
    limit_bins();
  }

  /// The fit of the closed bins, with the errors of the jackknife. The arguments are those of
  /// `fit_options`.
  fit_result fit(std::vector<optional_values> moments = {}, bool hermitian = false) const {
    if (bins() < 2)
      detail::fail("the measurement has ", bins(),
                   " closed bins; errors need two, and good ones 16 or more");
    const detail::measured_state state = state_of(*this);
    detail::measured_bin total = empty_bin();
    double squares = 0;
    for (std::size_t b = 0; b < bins(); ++b) total.add(state.bins[b]);
    for (std::size_t b = 0; b < bins(); ++b) {
      const double own = state.bins[b].normalisation;
      if (total.normalisation == 0 || total.normalisation == own)
        detail::fail("the normalisations of the bins, or of all but one, sum to zero; run longer");
      squares += std::pow(own / total.normalisation - state.bins[b].closes / total.closes, 2);
    }
    std::vector<warning> notes;
    const auto note = [&](const char* code, const std::string& message) {
      notes.push_back({code, message});
    };
    if (squares > 0.04)
      note("sign", detail::join("the sum of the normalisations is uncertain by ",
                                std::lround(100 * std::sqrt(squares)),
                                " %, so the errors of the ratio are unreliable; run longer"));
    if (state.bins.back().sums != empty_bin().sums)
      note("open_bin", "the samples since the last close_bin were left out");
    fit_options options;
    options.axis = -1;
    options.bin_axis = 0;
    options.moments = std::move(moments);
    options.hermitian = hermitian;
    const fit_result last_axis = detail::fit_components(basis_, pseudo_values(total), options,
                                                        &detail::functions_of(plain_), notes);
    detail::fit_state points_first = detail::state_of(last_axis);
    points_first.axis = 0;
    return fit_result(std::move(points_first));
  }

  friend detail::measured_state state_of(const measurement& one) {
    detail::measured_state state = one.state_;
    one.absorb_samples(state);
    return state;
  }

 private:
  detail::measured_bin empty_bin() const {
    return {std::vector<complex>(samples_.size() * plain_.size())};
  }

  void absorb_samples(detail::measured_state& state) const {
    for (std::size_t c = 0; c < samples_.size(); ++c) {
      if (samples_[c].count() == 0) continue;
      const array<complex> gl = samples_[c].coefficients<complex>();
      for (std::size_t l = 0; l < gl.size(); ++l)
        state.bins.back().sums[c * gl.size() + l] += gl[l];
      state.count += samples_[c].count();
    }
  }

  /// Joins the shortest neighbours, so that all bins stay within a small factor of each other.
  void limit_bins() {
    std::vector<detail::measured_bin>& all = state_.bins;
    while (bins() > most_bins) {
      std::size_t best = 0;
      for (std::size_t b = 1; b + 1 < bins(); ++b)
        if (all[b].closes + all[b + 1].closes < all[best].closes + all[best + 1].closes) best = b;
      all[best].add(all[best + 1]);
      all.erase(all.begin() + std::ptrdiff_t(best + 1));
    }
  }

  /// Bins whose mean is the ratio of the totals, and whose standard error is the jackknife's.
  array<complex> pseudo_values(const detail::measured_bin& total) const {
    const std::size_t size = total.sums.size();
    array<complex> values(
        detail::concatenate(detail::concatenate({bins()}, shape_), {plain_.size()}));
    for (std::size_t i = 0; i < size; ++i) {
      complex mean;
      for (std::size_t b = 0; b < bins(); ++b) {
        const detail::measured_bin& left_out = state_.bins[b];
        values[b * size + i] =
            (total.sums[i] - left_out.sums[i]) / (total.normalisation - left_out.normalisation);
        mean += values[b * size + i] / double(bins());
      }
      for (std::size_t b = 0; b < bins(); ++b)
        values[b * size + i] = total.sums[i] / total.normalisation +
                               double(bins() - 1) * (mean - values[b * size + i]);
    }
    return values;
  }

  finite_temp_basis basis_;
  finite_temp_basis plain_;
  shape_type shape_;
  std::vector<accumulator> samples_;  // of the open bin, since it was last stored
  detail::measured_state state_;
};

}  // namespace irbasis
