// Sorting by index.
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

}  // namespace irbasis::detail
