/* The primitives of tiles.h in 128-bit vectors that GCC and Clang lower for any little-endian CPU. */
#include "kernel.h"

#define TARGET
#define LANES 16
#define MAX_BYTE_G 64 /* Past it, a compare for each bucket is slower than counting keys one by one. */
#include "vectors.h"

typedef struct {
    uint32_t g, inverse;
} Modulus;

static inline Modulus make_modulus(uint32_t g) { return (Modulus){g, (uint32_t)((1ull << 32) / g)}; }

static inline Words reduce_words(Words h, const Modulus *m) {
    for (int i = 0; i < LANES / 4; i++) h[i] = reduce(h[i], m->g, m->inverse);
    return h;
}

/* As reduce(). Its first rest is below 2g, so that fits a byte. */
static inline Bytes narrow(const Words mixed[4], const Modulus *m) {
    Words hashes[4];
    for (int v = 0; v < 4; v++) hashes[v] = FINISHED(mixed[v]);
    uint32_t h[LANES];
    uint8_t rests[LANES];
    Bytes rest;
    memcpy(h, hashes, sizeof h);
#pragma GCC unroll 1 /* Unrolled, the loop is not vectorised. */
    for (int i = 0; i < LANES; i++) rests[i] = (uint8_t)(h[i] - (uint32_t)((uint64_t)h[i] * m->inverse >> 32) * m->g);
    memcpy(&rest, rests, sizeof rest);
    return rest - ((Bytes)(rest >= (uint8_t)m->g) & (uint8_t)m->g);
}

static inline Bytes shuffle(Bytes table, Bytes index) {
    for (int i = 0; i < LANES; i++) index[i] = index[i] & 128 ? 0 : table[index[i] & 15];
    return index;
}

/* A true compare is all ones, which is also the cap. */
static inline Halves add_halves_capped(Halves a, Halves b) { return (a + b) | (Halves)(a + b < a); }
static inline Bytes sub_capped(Bytes a, Bytes b) { return (a - b) & (Bytes)(a > b); }
static inline Words rotate_right(Words h, uint32_t bits) { return h >> bits | h << (-bits & 31); }

/* Multiplying by 0x0101... sums a word's bytes into its top one. */
static inline int count_equal(Bytes a, Bytes b) {
    uint64_t halves[2];
    Bytes equal = (Bytes)(a == b) & 1;
    memcpy(halves, &equal, sizeof halves);
    return (int)((halves[0] + halves[1]) * 0x0101010101010101u >> 56);
}

static inline uint64_t bits_equal(Bytes a, Bytes b) {
    uint64_t bits = 0;
    for (int lane = 0; lane < LANES; lane++) bits |= (uint64_t)(a[lane] == b[lane]) << lane;
    return bits;
}

static inline int count_below(const Words a[4], const Words b[4]) {
    Words counts = {0};
    for (int v = 0; v < 4; v++) counts -= (Words)(a[v] < b[v]);
    return (int)(counts[0] + counts[1] + counts[2] + counts[3]);
}

static inline uint64_t bits_below(const Words a[4], const Words b[4]) {
    Words bits = {0};
    for (int v = 0; v < 4; v++) bits |= (Words)(a[v] < b[v]) & (Words){1, 2, 4, 8} << 4 * v;
    return bits[0] | bits[1] | bits[2] | bits[3];
}

#include "operations.h"

const InstructionSet portable = OPERATIONS;
