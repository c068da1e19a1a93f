// Python's global lock, given up and taken back in a way that survives the interpreter's exit.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <thread>
#include <utility>

namespace bindings {

// Once Python is exiting, it ends a daemon thread that asks for the lock by unwinding its stack, on
// which C++ aborts the process. So that thread sleeps here instead, as it does from Python 3.14.
template <class Call>
auto sleep_if_ended(const Call& call) {
  struct Guard {
    bool has_returned = false;
    int exceptions = std::uncaught_exceptions();

    ~Guard() {
      if (has_returned || std::uncaught_exceptions() > exceptions) return;
      for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  auto result = call();
  guard.has_returned = true;
  return result;
}

// For its lifetime, this thread holds the lock or does not. It must be one that Python called.
class GilState {
 public:
  explicit GilState(bool holds) : held_(released_ == nullptr) { set(holds); }
  ~GilState() { set(held_); }

  GilState(const GilState&) = delete;
  GilState& operator=(const GilState&) = delete;

 private:
  static void set(bool holds) {
    if (holds == (released_ == nullptr)) return;
    if (!holds) {
      released_ = PyEval_SaveThread();
      return;
    }
    sleep_if_ended([] {
      PyEval_RestoreThread(std::exchange(released_, nullptr));
      return true;
    });
  }

  static inline thread_local PyThreadState* released_ = nullptr;
  bool held_;
};

struct WithGil : GilState {
  WithGil() : GilState(true) {}
};

struct WithoutGil : GilState {
  WithoutGil() : GilState(false) {}
};

// Python code may give up the lock at any point.
inline pybind11::object call_python(const pybind11::handle& function,
                                    const pybind11::tuple& arguments) {
  PyObject* result =
      sleep_if_ended([&] { return PyObject_CallObject(function.ptr(), arguments.ptr()); });
  if (result == nullptr) throw pybind11::error_already_set();
  return pybind11::reinterpret_steal<pybind11::object>(result);
}

}  // namespace bindings
