// The exceptions of the library, and the helpers that word them.
#pragma once

#include <array>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "floating_point.hpp"

namespace irbasis {

/// Base of all our exceptions. It is a `runtime_error` because irbasis's callers catch those.
struct error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// An argument breaks a rule. The message names the argument, its value and the rule.
struct value_error : error {
  using error::error;
};

/// An index is out of range.
struct index_error : error {
  using error::error;
};

/// A file or a stored state cannot be read or written.
class file_error : public error {
 public:
  explicit file_error(const std::string& what, int code = 0) : error(what), code_(code) {}
  /// The system's `errno`, or 0 where the fault is in the contents.
  int code() const noexcept { return code_; }

 private:
  int code_;
};

namespace detail {

/// `x` to at most `digits` significant digits, else the shortest text that reads back as `x`.
/// Laid out as Python's `repr` does, whatever the locale: database group names depend on it.
inline std::string to_text(double x, int digits = 17) {
  if (is_nan(x)) return "nan";
  const std::string sign = sign_bit(x) ? "-" : "";
  if (!is_finite(x)) return sign + "inf";
  std::array<char, 40> buffer{};
  for (int precision = 0; precision < digits; ++precision) {
    std::snprintf(buffer.data(), buffer.size(), "%.*e", precision, magnitude(x));
    if (std::strtod(buffer.data(), nullptr) == magnitude(x)) break;
  }
  const std::string text = buffer.data();
  const std::size_t mark = text.find('e');
  std::string figures;
  for (const char c : text.substr(0, mark))
    if (c >= '0' && c <= '9') figures += c;
  while (figures.size() > 1 && figures.back() == '0') figures.pop_back();
  const long exponent = std::strtol(&text[mark + 1], nullptr, 10);
  if (exponent < -4 || exponent >= (digits < 17 ? 6 : 16))
    return sign + (figures.size() > 1 ? figures.insert(1, ".") : figures) + text.substr(mark);
  if (exponent < 0) return sign + "0." + std::string(std::size_t(-exponent - 1), '0') + figures;
  const auto whole = std::size_t(exponent + 1);
  if (figures.size() <= whole) figures.resize(whole + 1, '0');
  return sign + figures.insert(whole, ".");
}

/// A shape or an index, as in "(3, 2)".
inline std::string to_text(const std::vector<std::size_t>& shape) {
  std::string text;
  for (const std::size_t extent : shape)
    text += (text.empty() ? "" : ", ") + std::to_string(extent);
  return "(" + text + (shape.size() == 1 ? ",)" : ")");
}

template <class Part>
void append(std::string& text, const Part& part) {
  if constexpr (std::is_integral_v<Part>)
    text += std::to_string(part);
  else if constexpr (std::is_convertible_v<Part, std::string>)
    text += part;
  else
    text += to_text(part);
}

/// Joins text, numbers and shapes.
template <class... Parts>
[[gnu::cold, gnu::noinline]] std::string join(const Parts&... parts) {
  std::string text;
  (append(text, parts), ...);
  return text;
}

template <class Error = value_error, class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Parts&... parts) {
  throw Error(join(parts...));
}

}  // namespace detail
}  // namespace irbasis
