#include "kernel.h"
#ifdef __x86_64__
#ifdef EMULATE_AVX512 /* lets the tests run this file on a CPU without AVX-512 */
#include EMULATE_AVX512
#define TARGET
#else
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,avx512bw,popcnt")))
#endif

#define LANES 64
#define X(name) _mm512_##name
#define EQUAL_BITS _mm512_cmpeq_epi8_mask
typedef __m512i Native;
#include "vectors.h"

TARGET static inline Words rotate_right(Words h, uint32_t bits) {
    return (Words)_mm512_rorv_epi32((Native)h, _mm512_set1_epi32((int)bits));
}

TARGET static inline int count_below(const Words a[4], const Words b[4]) {
    int count = 0;
    for (int v = 0; v < 4; v++) count += __builtin_popcount(_mm512_cmplt_epu32_mask((Native)a[v], (Native)b[v]));
    return count;
}

TARGET static inline uint64_t bits_below(const Words a[4], const Words b[4]) {
    uint64_t bits = 0;
    for (int v = 0; v < 4; v++) bits |= (uint64_t)_mm512_cmplt_epu32_mask((Native)a[v], (Native)b[v]) << 16 * v;
    return bits;
}

/* The low (0) or high (1) halves of two vectors, in the order that packing gives. Indices from 32 are the second's. */
TARGET static inline Native take_halves(const Words words[2], int half) {
    const Halves lows = {0,  2,  4,  6,  32, 34, 36, 38, 8,  10, 12, 14, 40, 42, 44, 46,
                         16, 18, 20, 22, 48, 50, 52, 54, 24, 26, 28, 30, 56, 58, 60, 62};
    return _mm512_permutex2var_epi16((Native)words[0], (Native)(lows + (uint16_t)half), (Native)words[1]);
}

#include "x86.h"

#include "operations.h"

const InstructionSet avx512 = OPERATIONS;
#endif
