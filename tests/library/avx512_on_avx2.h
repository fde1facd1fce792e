/* The AVX-512 intrinsics that the kernel uses, on AVX2. All but the last work within 128-bit parts, so two halves
 * make one. */
#include <immintrin.h>

typedef union {
    __m512i whole;
    __m256i half[2];
} Parts;

#define HALF(x, i) ((Parts){.whole = (x)}.half[i])
#define JOIN(low, high) ((Parts){.half = {low, high}}.whole)
#define BY_HALVES(name, a, b) \
    ({ __m512i x = (a), y = (b); JOIN(name(HALF(x, 0), HALF(y, 0)), name(HALF(x, 1), HALF(y, 1))); })
#define EQUAL_HALF(a, b, i) (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(HALF(a, i), HALF(b, i)))

#define _mm512_cmpeq_epi8_mask(a, b) (EQUAL_HALF(a, b, 0) | EQUAL_HALF(a, b, 1) << 32)
#define _mm512_set1_epi8(a) JOIN(_mm256_set1_epi8(a), _mm256_set1_epi8(a))
#define _mm512_set1_epi16(a) JOIN(_mm256_set1_epi16(a), _mm256_set1_epi16(a))
#define _mm512_set1_epi32(a) JOIN(_mm256_set1_epi32(a), _mm256_set1_epi32(a))
#define _mm512_srli_epi64(a, bits) ({ __m512i z = (a); JOIN(_mm256_srli_epi64(HALF(z, 0), bits), _mm256_srli_epi64(HALF(z, 1), bits)); })
#define ROTATE_HALF(a, bits) (_mm256_srlv_epi32(a, bits) | _mm256_sllv_epi32(a, _mm256_sub_epi32(_mm256_set1_epi32(32), bits)))
#define _mm512_rorv_epi32(a, b) BY_HALVES(ROTATE_HALF, a, b)
#define BELOW_HALF(a, b, i) (255 & ~_mm256_movemask_ps((__m256)_mm256_cmpeq_epi32(_mm256_max_epu32(HALF(a, i), HALF(b, i)), HALF(a, i))))
#define _mm512_cmplt_epu32_mask(a, b) (BELOW_HALF(a, b, 0) | BELOW_HALF(a, b, 1) << 8)
#define _mm512_adds_epu16(a, b) BY_HALVES(_mm256_adds_epu16, a, b)
#define _mm512_adds_epu8(a, b) BY_HALVES(_mm256_adds_epu8, a, b)
#define _mm512_maddubs_epi16(a, b) BY_HALVES(_mm256_maddubs_epi16, a, b)
#define _mm512_min_epu16(a, b) BY_HALVES(_mm256_min_epu16, a, b)
#define _mm512_min_epu32(a, b) BY_HALVES(_mm256_min_epu32, a, b)
#define _mm512_mul_epu32(a, b) BY_HALVES(_mm256_mul_epu32, a, b)
#define _mm512_mulhi_epu16(a, b) BY_HALVES(_mm256_mulhi_epu16, a, b)
#define _mm512_packus_epi16(a, b) BY_HALVES(_mm256_packus_epi16, a, b)
#define _mm512_packus_epi32(a, b) BY_HALVES(_mm256_packus_epi32, a, b)
#define _mm512_shuffle_epi8(a, b) BY_HALVES(_mm256_shuffle_epi8, a, b)
#define _mm512_subs_epu8(a, b) BY_HALVES(_mm256_subs_epu8, a, b)
#define _mm512_min_epu8(a, b) BY_HALVES(_mm256_min_epu8, a, b)
#define _mm512_max_epu8(a, b) BY_HALVES(_mm256_max_epu8, a, b)
#define _mm512_max_epu16(a, b) BY_HALVES(_mm256_max_epu16, a, b)
#define _mm512_max_epu32(a, b) BY_HALVES(_mm256_max_epu32, a, b)
#define _mm512_packs_epi16(a, b) BY_HALVES(_mm256_packs_epi16, a, b)
#define _mm512_packs_epi32(a, b) BY_HALVES(_mm256_packs_epi32, a, b)

static inline __m512i permute_two(__m512i a, __m512i index, __m512i b) {
    uint16_t both[64], indices[32], picked[32];
    memcpy(both, &a, sizeof a);
    memcpy(both + 32, &b, sizeof b);
    memcpy(indices, &index, sizeof index);
    for (int i = 0; i < 32; i++) picked[i] = both[indices[i] % 64];
    memcpy(&a, picked, sizeof a);
    return a;
}
#define _mm512_permutex2var_epi16 permute_two
