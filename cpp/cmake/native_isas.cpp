// Prints the instruction sets that this CPU runs, as the alternatives of a regular expression.
#include <cstdio>

#include "../bindings/cpu.hpp"

int main() {
  const char* separator = "";
  for (const std::string& isa : bindings::supported_isas()) {
    std::printf("%s%s", separator, isa.c_str());
    separator = "|";
  }
}
