// Transforms on arrays in every order of memory. Each order takes another way through the copies.
#include <random>

#include "support.hpp"

namespace {

using order_type = std::array<std::size_t, 3>;

/// An array whose axes lie in memory in `order`, fastest first, with `gap` values after each run.
template <class T>
struct laid_out {
  irbasis::shape_type shape;
  irbasis::strides_type strides;
  std::vector<T> storage;

  laid_out(irbasis::shape_type extents, const order_type& order, std::size_t gap)
      : shape(std::move(extents)), strides(order.size()) {
    std::size_t step = 1;
    for (const std::size_t axis : order) {
      strides[axis] = std::ptrdiff_t(step);
      step = step * shape[axis] + gap;
    }
    storage.assign(step, T(7));
  }
  T& operator()(std::size_t i, std::size_t j, std::size_t k) {
    return storage[i * strides[0] + j * strides[1] + k * strides[2]];
  }
  irbasis::view<T> view() { return {storage.data(), shape, strides}; }
};

/// `matrix` times `values` along their first axis, written out.
template <class Entry, class In, class Out>
void plain_product(const irbasis::array<Entry>& matrix, laid_out<In>& values, laid_out<Out>& out) {
  for (std::size_t column = 0; column < out.shape[1] * out.shape[2]; ++column) {
    const std::size_t j = column / out.shape[2];
    const std::size_t k = column % out.shape[2];
    for (std::size_t i = 0; i < out.shape[0]; ++i) {
      out(i, j, k) = 0;
      for (std::size_t l = 0; l < values.shape[0]; ++l)
        out(i, j, k) += matrix(i, l) * values(l, j, k);
    }
  }
}

template <class In, class Sampler, class Entry>
void expect_plain_products(const Sampler& sampler, const irbasis::array<Entry>& matrix) {
  using Out = decltype(Entry() * In());
  std::mt19937 engine(1);
  std::uniform_real_distribution<double> draw(-1, 1);
  order_type order{0, 1, 2};
  do {
    // Runs of columns below, at and above a vector's width, and across the end of a block.
    for (const auto& [height, width] : {std::pair{1U, 1U}, {3U, 2U}, {8U, 5U}, {25U, 11U}}) {
      for (const std::size_t gap : {0U, 1U}) {
        laid_out<In> gl({matrix.shape()[1], height, width}, order, gap);
        auto* const parts = reinterpret_cast<double*>(gl.storage.data());
        std::generate_n(parts, gl.storage.size() * sizeof(In) / sizeof(double),
                        [&] { return draw(engine); });
        laid_out<Out> found({matrix.shape()[0], height, width}, order, gap);
        laid_out<Out> expected = found;
        sampler.evaluate(gl.view(), found.view());
        plain_product(matrix, gl, expected);
        // Rounding in sums of 13 terms of size 3 at most. The gaps must keep their values too.
        EXPECT_LT(distance(found.storage, expected.storage), 1e-13);
      }
    }
  } while (std::next_permutation(order.begin(), order.end()));
}

TEST(Layouts, EveryOrderOfMemoryGivesThePlainProduct) {
  for (const int size : {1, 3, 4, 8, 13}) {
    const auto basis = irbasis::finite_temp_basis("F", 10, 1).truncated({{}, size});
    const irbasis::tau_sampling times(basis);
    const irbasis::matsubara_sampling frequencies(basis);
    expect_plain_products<double>(times, basis.U(times.points()));
    expect_plain_products<complex>(times, basis.U(times.points()));
    expect_plain_products<double>(frequencies, basis.Uhat(frequencies.points()));
    expect_plain_products<complex>(frequencies, basis.Uhat(frequencies.points()));
  }
}

}  // namespace
