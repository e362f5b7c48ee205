// Sorting and selection.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace irbasis::detail {

/// The indices of `keys` from the largest key to the smallest; equal keys keep their order.
template <class Key>
std::vector<std::size_t> decreasing_order(const std::vector<Key>& keys) {
  std::vector<std::size_t> order(keys.size());
  std::iota(order.begin(), order.end(), std::size_t(0));
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return keys[a] != keys[b] ? keys[a] > keys[b] : a < b;
  });
  return order;
}

inline double median(std::vector<double> values) {
  const auto middle = values.begin() + std::ptrdiff_t(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace irbasis::detail
