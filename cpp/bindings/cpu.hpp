// Which of the x86-64 levels this CPU and its operating system can run.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#if defined(_M_X64) && !defined(_M_ARM64EC)
#include <intrin.h>
#define PCD_X86_64
#elif defined(__x86_64__)
#include <cpuid.h>
#define PCD_X86_64
#endif

namespace bindings {

#if defined(PCD_X86_64)

// eax, ebx, ecx and edx.
inline std::array<std::uint32_t, 4> cpuid(std::uint32_t leaf) {
  std::array<std::uint32_t, 4> r{};
#if defined(_MSC_VER)
  __cpuidex(reinterpret_cast<int*>(r.data()), static_cast<int>(leaf), 0);
#else
  __cpuid_count(leaf, 0, r[0], r[1], r[2], r[3]);
#endif
  return r;
}

// The register sets that the operating system saves.
inline std::uint32_t saved_registers() {
#if defined(_MSC_VER)
  return static_cast<std::uint32_t>(_xgetbv(0));
#else
  std::uint32_t low = 0;
  std::uint32_t high = 0;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#endif
}

inline std::vector<std::string> supported_isas() {
  const auto has = [](std::uint32_t flags, auto... bits) {
    return (((flags >> static_cast<unsigned>(bits)) & 1U) && ...);
  };
  // SSE3, SSSE3, FMA, CX16, SSE4.1, SSE4.2, MOVBE, POPCNT, OSXSAVE, AVX, F16C; then BMI1, AVX2,
  // BMI2; LZCNT; and the XMM and YMM registers.
  const bool v3 = cpuid(0)[0] >= 7 && has(cpuid(1)[2], 0, 9, 12, 13, 19, 20, 22, 23, 27, 28, 29) &&
                  has(cpuid(7)[1], 3, 5, 8) && has(cpuid(0x80000001)[2], 5) &&
                  has(saved_registers(), 1, 2);
  if (!v3) return {"baseline"};
  // AVX-512 F, DQ, CD, BW and VL; and the mask and ZMM registers.
  const bool v4 = has(cpuid(7)[1], 16, 17, 28, 30, 31) && has(saved_registers(), 5, 6, 7);
  if (!v4) return {"baseline", "v3"};
  return {"baseline", "v3", "v4"};
}

#else

inline std::vector<std::string> supported_isas() { return {"baseline"}; }

#endif

}  // namespace bindings
