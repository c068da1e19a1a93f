#include <exception>
#include <iostream>

#include "support.hpp"

int main() {
  int passed = 0;
  int failed = 0;
  for (const auto& [name, test] : tests()) {
    try {
      test();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << name << ": " << error.what() << '\n';
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
