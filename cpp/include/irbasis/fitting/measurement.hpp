// Monte Carlo measurement in bins, from samples to a fit. The estimate is a ratio of sums over
// bins,
//
//     G_l = sum_b S_bl / sum_b N_b,   S_bl = sum over the samples of bin b of weight U_l(tau),
//
// where N_b is as a rule the sum of the signs. Its errors are those of the jackknife: the ratio is
// formed B times, each time without one bin, and the scatter of those is widened B - 1 times.
#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <utility>
#include <vector>

#include "../thermal/accumulator.hpp"
#include "fit.hpp"
#include "tail_bins.hpp"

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
  /// Empty, or the normalisation times Sigma_0 and M of tail_bins.hpp.
  std::vector<complex> tail = {};

  void add(const measured_bin& other) {
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += other.sums[i];
    tail.resize(other.tail.size());
    for (std::size_t i = 0; i < tail.size(); ++i) tail[i] += other.tail[i];
    normalisation += other.normalisation;
    closes += other.closes;
  }
};

/// All that a measurement has summed. The last bin is open.
struct measured_state {
  std::vector<measured_bin> bins;
  std::uint64_t count = 0;
};

/// Bins of G_l whose mean and standard error are those of the jackknife, as [bin][component][l].
struct jackknife_bins {
  finite_temp_basis basis;  // without extra functions
  array<complex> values;
  std::vector<warning> warnings;
  std::vector<array<complex>> tail = {};  // empty, or Sigma_0 and Sigma_1, each with the bins first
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
  ///
  /// `tail` is for `self_energy`: the constant of Sigma and the coefficient of 1 / (i omega), as
  /// this bin alone gives them. Give it for every bin, or for none.
  void close_bin(double normalisation, const std::vector<optional_values>& tail = {}) {
    detail::checked_finite("normalisation", normalisation);
    state_.bins.back().tail = tail_sums(normalisation, tail);
    absorb_samples(state_);
    std::fill(samples_.begin(), samples_.end(), accumulator(plain_));
    state_.bins.back().normalisation = normalisation;
    state_.bins.back().closes = 1;
    state_.bins.push_back(empty_bin());
    limit_bins();
  }

  /// Appends the closed bins of an independent run, and adds its open bin to ours. The same run
  /// would shrink the errors: this very object is refused, and a copy draws a warning.
  void merge(const measurement& other) {
    if (detail::describe(other.basis_) != detail::describe(basis_) || other.shape_ != shape_)
      detail::fail("other has the shape ", other.shape_, " and the basis (",
                   detail::describe(other.basis_), "), where ", shape_, " and (",
                   detail::describe(basis_), ") are expected");
    if (&other == this)
      detail::fail(
          "other is this very measurement, and merging it would shrink the errors; merge each run "
          "once");
    if (bins() > 0 && other.bins() > 0 && has_tail() != other.has_tail())
      detail::fail(
          "only one of the two measurements has a tail; give it for every bin, or for none");
    if (shares_bins_with(other))
      detail::warn("same_run",
                   "other holds bins that this measurement has already, so the errors will be too "
                   "small; merge each run once, and give each its own seed");
    const detail::measured_state theirs = state_of(other);
    state_.bins.back().add(theirs.bins.back());
    state_.bins.insert(state_.bins.end() - 1, theirs.bins.begin(), theirs.bins.end() - 1);
    state_.count += theirs.count;
    limit_bins();
  }

  /// The fit of the closed bins, with the errors of the jackknife. The arguments are those of
  /// `fit_options`. Severe doubts are also issued as warnings.
  fit_result fit(std::vector<optional_values> moments = {}, bool matrix = false) const {
    const detail::jackknife_bins found = jackknife();
    fit_options options = options_for_bins(matrix);
    options.moments = std::move(moments);
    detail::fit_state points_first = detail::state_of(detail::fit_components(
        basis_, found.values, options, &detail::functions_of(plain_), found.warnings));
    points_first.axis = 0;
    fit_result result(std::move(points_first));
    detail::issue_severe(result.doubts());
    return result;
  }

  /// The `causal_self_energy` of the closed bins, which must be of one scalar or one matrix. The
  /// noise of any tail that they were given counts together with that of G.
  irbasis::self_energy self_energy(const bare_propagator& g0) const;

  friend detail::jackknife_bins jackknife_of(const measurement& one) { return one.jackknife(); }

  friend detail::measured_state state_of(const measurement& one) {
    detail::measured_state state = one.state_;
    one.absorb_samples(state);
    return state;
  }

 private:
  /// Beyond this relative error of its denominator, a ratio is far from Gaussian.
  static constexpr double tolerated_sign_error = 0.2;

  static fit_options options_for_bins(bool matrix) {
    fit_options options;
    options.axis = -1;
    options.bin_axis = 0;
    if (matrix) options.matrix = true;
    return options;
  }

  std::size_t side() const { return shape_.empty() ? 1 : shape_[0]; }
  bool has_tail() const { return !state_.bins[0].tail.empty(); }

  void require_one_block(const char* name) const {
    if (!shape_.empty() && shape_ != shape_type{side(), side()})
      detail::fail(name, " needs one scalar or one square matrix, but the shape is ", shape_,
                   "; give each block a measurement of its own");
  }

  std::vector<complex> tail_sums(double normalisation,
                                 const std::vector<optional_values>& tail) const {
    if (bins() > 0 && has_tail() == tail.empty())
      detail::fail("tail must be given for every bin, or for none");
    std::vector<complex> sums;
    if (tail.empty()) return sums;
    require_one_block("tail");
    for (std::size_t k = 0; k < tail.size() && tail[k]; ++k)
      for (const detail::small_matrix& term :
           detail::tail_matrices(detail::join("tail[", k, "]"), tail[k].get(), shape_, side()))
        sums.insert(sums.end(), term.begin(), term.end());
    if (tail.size() != 2 || sums.size() != 2 * side() * side())
      detail::fail("tail must have two entries of shape ", shape_,
                   ": the constant of Sigma, and the coefficient of 1 / (i omega)");
    detail::shift_by_square(sums, 1, side());
    for (complex& sum : sums) sum *= normalisation;
    return sums;
  }

  std::vector<array<complex>> tail_bins(const detail::measured_bin& total) const {
    if (!has_tail()) return {};
    const std::size_t size = side() * side();
    const std::vector<complex> all = pseudo_values(total, &detail::measured_bin::tail);
    std::vector<array<complex>> terms(2, array<complex>(detail::concatenate({bins()}, shape_)));
    for (std::size_t b = 0; b < bins(); ++b) {
      std::vector<complex> own(&all[2 * b * size], &all[2 * b * size] + 2 * size);
      detail::shift_by_square(own, -1, side());
      for (std::size_t i = 0; i < 2 * size; ++i) terms[i / size][b * size + i % size] = own[i];
    }
    return terms;
  }

  detail::jackknife_bins jackknife() const {
    if (bins() < 2)
      detail::fail("the measurement has ", bins(),
                   " closed bins; errors need two, and good ones 16 or more");
    detail::measured_bin total = empty_bin();
    for (std::size_t b = 0; b < bins(); ++b) total.add(state_.bins[b]);
    double variance = 0;  // of the sum of the normalisations, relative to its square
    for (std::size_t b = 0; b < bins(); ++b) {
      const double own = state_.bins[b].normalisation;
      if (total.normalisation == 0 || total.normalisation == own)
        detail::fail("the normalisations of the bins, or of all but one, sum to zero; run longer");
      variance += std::pow(own / total.normalisation - state_.bins[b].closes / total.closes, 2);
    }
    const shape_type whole =
        detail::concatenate(detail::concatenate({bins()}, shape_), {plain_.size()});
    detail::jackknife_bins found{plain_, array<complex>(whole), {}, tail_bins(total)};
    const std::vector<complex> values = pseudo_values(total, &detail::measured_bin::sums);
    std::copy(values.begin(), values.end(), found.values.data());
    if (std::sqrt(variance) > tolerated_sign_error)
      found.warnings.push_back(
          {"sign", detail::join("the sum of the normalisations is uncertain by ",
                                std::lround(100 * std::sqrt(variance)),
                                " %, so the errors of the ratio are unreliable; run longer")});
    if (state_of(*this).bins.back().sums != empty_bin().sums)
      found.warnings.push_back({"open_bin", "the samples since the last close_bin were left out"});
    return found;
  }

  /// Whether two closed bins of `other` are among ours, bit for bit. Those of a run without noise,
  /// which are all alike, do not count.
  bool shares_bins_with(const measurement& other) const {
    const std::vector<complex>* shared = nullptr;
    for (std::size_t theirs = 0; theirs < other.bins(); ++theirs)
      for (std::size_t ours = 0; ours < bins(); ++ours) {
        const std::vector<complex>& sums = state_.bins[ours].sums;
        if (sums != other.state_.bins[theirs].sums) continue;
        if (shared != nullptr && *shared != sums) return true;
        shared = &sums;
      }
    return false;
  }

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
  std::vector<complex> pseudo_values(const detail::measured_bin& total,
                                     std::vector<complex> detail::measured_bin::*sums) const {
    const std::size_t size = (total.*sums).size();
    std::vector<complex> values(bins() * size);
    for (std::size_t i = 0; i < size; ++i) {
      complex mean;
      for (std::size_t b = 0; b < bins(); ++b) {
        const detail::measured_bin& left_out = state_.bins[b];
        values[b * size + i] = ((total.*sums)[i] - (left_out.*sums)[i]) /
                               (total.normalisation - left_out.normalisation);
        mean += values[b * size + i] / double(bins());
      }
      for (std::size_t b = 0; b < bins(); ++b)
        values[b * size + i] = (total.*sums)[i] / total.normalisation +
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
