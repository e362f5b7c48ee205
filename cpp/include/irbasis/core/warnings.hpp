// Doubts about a result that do not stop the call. The library never prints them.
#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "errors.hpp"

namespace irbasis {

/// A reason to doubt a result.
struct warning {
  /// A word that stays the same from release to release; docs/warnings.md lists them.
  std::string code;
  /// The cause and the remedy, in words.
  std::string message;
};

/// Receives each warning, and may throw.
using warning_handler = std::function<void(const warning&)>;

namespace detail {

/// Puts `*fresh` in place, if given, and returns the handler that was there.
inline warning_handler exchange_warning_handler(warning_handler* fresh) {
  static auto* const guard = new std::mutex;  // never destroyed: threads may outlive `main`
  static auto* const handler = new warning_handler;
  const std::lock_guard<std::mutex> lock(*guard);
  return fresh != nullptr ? std::exchange(*handler, std::move(*fresh)) : *handler;
}

inline std::vector<warning>& pending_warnings() {
  thread_local std::vector<warning> pending;
  return pending;
}

/// Call it on the caller's thread, and not in a task.
template <class... Parts>
[[gnu::cold, gnu::noinline]] void warn(const char* code, const Parts&... parts) {
  constexpr std::size_t most_pending = 100;
  warning fresh{code, join(parts...)};
  if (const warning_handler handler = exchange_warning_handler(nullptr)) return handler(fresh);
  for (const warning& known : pending_warnings())
    if (known.message == fresh.message) return;
  if (pending_warnings().size() < most_pending) pending_warnings().push_back(std::move(fresh));
}

}  // namespace detail

/// Has every later warning go to `handler`, and returns the one before. It runs on the thread that
/// called the library, and may throw to end that call. An empty one restores `take_warnings`.
inline warning_handler set_warning_handler(warning_handler handler) {
  return detail::exchange_warning_handler(&handler);
}

/// The first hundred different warnings of this thread's calls that no handler took, since the last
/// time that it asked.
inline std::vector<warning> take_warnings() {
  return std::exchange(detail::pending_warnings(), {});
}

}  // namespace irbasis
