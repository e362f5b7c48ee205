// A value that is built on first use.
#pragma once

#include <atomic>
#include <memory>

namespace irbasis::detail {

/// Threads that race for the first use each build the value, and one result is kept. There is no
/// lock, so a fork at any moment leaves the child working.
template <class T>
class lazy {
 public:
  lazy() = default;
  lazy(const lazy&) = delete;
  lazy& operator=(const lazy&) = delete;
  ~lazy() { delete value_.load(); }

  bool ready() const noexcept { return value_.load(std::memory_order_acquire) != nullptr; }

  template <class Build>
  const T& get(const Build& build) const {
    const T* known = value_.load(std::memory_order_acquire);
    if (known != nullptr) return *known;
    std::unique_ptr<const T> fresh(new T(build()));  // in place, so T need not move
    return value_.compare_exchange_strong(known, fresh.get()) ? *fresh.release() : *known;
  }

 private:
  mutable std::atomic<const T*> value_{nullptr};
};

}  // namespace irbasis::detail
