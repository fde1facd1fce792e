#include "kernel.h"
#ifdef __x86_64__
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,popcnt")))
#define LANES 32
#define X(name) _mm256_##name
#define EQUAL_BITS(a, b) (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b))
typedef __m256i Native;
#include "vectors.h"

/* A shift by 32 gives 0 here, so a rotation by 0 is right too. */
TARGET static inline Words rotate_right(Words h, uint32_t bits) {
    Native right = _mm256_srlv_epi32((Native)h, _mm256_set1_epi32((int)bits));
    return (Words)(right | _mm256_sllv_epi32((Native)h, _mm256_set1_epi32(32 - (int)bits)));
}

/* Packing keeps each compare's -1 or 0, so the sign bits of one vector hold all four. */
TARGET static inline int count_below(const Words a[4], const Words b[4]) {
    Native low = _mm256_packs_epi32((Native)(a[0] >= b[0]), (Native)(a[1] >= b[1]));
    Native high = _mm256_packs_epi32((Native)(a[2] >= b[2]), (Native)(a[3] >= b[3]));
    return LANES - __builtin_popcount((uint32_t)_mm256_movemask_epi8(_mm256_packs_epi16(low, high)));
}

TARGET static inline uint64_t bits_below(const Words a[4], const Words b[4]) {
    uint64_t bits = 0;
    for (int v = 0; v < 4; v++) bits |= (uint64_t)_mm256_movemask_ps((__m256)(a[v] < b[v])) << 8 * v;
    return bits;
}

/* The low (0) or high (1) halves of two vectors, in the order that packing gives. The shuffle puts the low ones first
 * in each 128-bit part, and serves both calls. */
TARGET static inline Native take_halves(const Words words[2], int half) {
    Native lows_first = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15));
    Native first = _mm256_shuffle_epi8((Native)words[0], lows_first);
    Native second = _mm256_shuffle_epi8((Native)words[1], lows_first);
    return half ? _mm256_unpackhi_epi64(first, second) : _mm256_unpacklo_epi64(first, second);
}

#include "x86.h"

#include "operations.h"

const InstructionSet avx2 = OPERATIONS;
#endif
