// Giving up the GIL for a call, and taking it back. At exit, Python ends a daemon thread that asks
// for the GIL by unwinding its stack, which C++ frames do not survive. Such a thread sleeps
// instead.
#pragma once

#include <Python.h>
#include <unistd.h>

#include <utility>

namespace bindings {

/// The state of this thread while it runs in `unlocked`, and else null.
inline thread_local PyThreadState* released_state = nullptr;

[[gnu::noinline]] inline void take_gil() {
  struct parking {
    bool is_unwinding = true;
    ~parking() {
      if (is_unwinding)
        for (;;) ::pause();
    }
  } guard;
  PyEval_RestoreThread(std::exchange(released_state, nullptr));
  guard.is_unwinding = false;
}

/// Holds the GIL in a callback from the core, which runs on the thread that called it.
class gil_held {
 public:
  gil_held() : was_released_(released_state != nullptr), was_running_(Py_IsInitialized() != 0) {
    if (was_released_) take_gil();
  }
  gil_held(const gil_held&) = delete;
  gil_held& operator=(const gil_held&) = delete;
  ~gil_held() {
    while (was_running_ && Py_IsInitialized() == 0) ::pause();  // ended in the callback's Python
    if (was_released_) released_state = PyEval_SaveThread();
  }

 private:
  bool was_released_;
  bool was_running_;
};

/// `call()` without the GIL. All arguments must have been converted before.
template <class Call>
auto unlocked(const Call& call) {
  struct release {
    release() { released_state = PyEval_SaveThread(); }
    ~release() noexcept(false) { take_gil(); }
  } released;
  return call();
}

}  // namespace bindings
