// The messages of the library as a Fortran program needs them. Its arrays have their axes in
// reverse order, and it counts from 1.
#pragma once

#include <algorithm>
#include <array>
#include <cctype>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace irbasis::detail::boundary {

inline bool is_count(std::string_view text) {
  return !text.empty() && text.size() < 19 && text.find_first_not_of("0123456789") == text.npos;
}

/// The items of "3, 2" or of "3,".
inline std::vector<std::string> items_of(std::string_view list) {
  std::vector<std::string> items;
  while (!list.empty()) {
    const std::size_t end = std::min(list.find(','), list.size());
    items.emplace_back(list.substr(0, end));
    list.remove_prefix(std::min(list.size(), end + 2));
  }
  return items;
}

/// Whether a number that follows this text counts from 0.
inline bool announces_index(std::string_view text) {
  const auto ends_with = [&](std::string_view word) {
    return text.size() >= word.size() && text.substr(text.size() - word.size()) == word;
  };
  return ends_with("index ") || ends_with("k-point ") || ends_with("orbital ");
}

inline std::string in_fortran_order(std::string_view text) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 9> phrases{{
      {"last two axes", "first two axes"},
      {"two last axes", "two first axes"},
      {"last axis", "first axis"},
      {"first axis", "last axis"},
      {"frequencies first", "frequencies last"},
      {"matrix last", "matrix first"},
      {"end in the axes", "begin with the axes"},
      {"end in a", "begin with a"},
      {"ends in", "begins with"},
  }};
  constexpr std::string_view on_axis = " on axis ";
  std::string turned;
  std::size_t rank = 0;  // of the last shape that was named
  while (!text.empty()) {
    const auto starts_with = [&](std::string_view words) {
      return text.substr(0, words.size()) == words;
    };
    const auto* const phrase = std::find_if(
        phrases.begin(), phrases.end(), [&](const auto& one) { return starts_with(one.first); });
    const std::size_t end = text[0] == '(' ? text.find(')') : text.npos;
    std::vector<std::string> items = items_of(end == text.npos ? "" : text.substr(1, end - 1));
    if (phrase != phrases.end()) {
      turned += phrase->second;
      text.remove_prefix(phrase->first.size());
    } else if (starts_with(on_axis) && is_count(text.substr(on_axis.size(), 1)) && rank > 0) {
      turned += " in dimension " + std::to_string(int(rank) - (text[on_axis.size()] - '0'));
      text.remove_prefix(on_axis.size() + 1);
    } else if (!items.empty() && is_count(items[0])) {
      const bool is_index = announces_index(turned);
      rank = items.size();
      for (std::size_t axis = rank; axis-- > 0;) {
        turned += axis + 1 == rank ? "(" : ", ";
        turned += is_index && is_count(items[axis]) ? std::to_string(std::stoll(items[axis]) + 1)
                                                    : items[axis];
      }
      text.remove_prefix(end);
    } else if (const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
               is_count(digits) && announces_index(turned)) {
      turned += std::to_string(std::stoll(std::string(digits)) + 1);
      text.remove_prefix(digits.size());
    } else {
      turned += text[0];
      text.remove_prefix(1);
    }
  }
  return turned;
}

}  // namespace irbasis::detail::boundary
