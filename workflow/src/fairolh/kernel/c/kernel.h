/* What the Python binding, the scalar code and each instruction set share. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define PRIME1 0x9E3779B1u
#define PRIME2 0x85EBCA77u
#define PRIME3 0xC2B2AE3Du
#define PRIME4 0x27D4EB2Fu
#define PRIME5 0x165667B1u

/* xxh32 for keys under 16 bytes. Macros, so that they serve scalars and vectors alike. */
#define ROTATE(h, bits) ((h) << (bits) | (h) >> (32 - (bits)))
#define ABSORB(h, is_word) ((is_word) ? ROTATE(h, 17) * PRIME4 : ROTATE(h, 11) * PRIME1)
#define AVALANCHE_START(h) (h ^= h >> 15)
#define AVALANCHE_MIDDLE(h) (h *= PRIME2, h ^= h >> 13, h *= PRIME3)
#define FINISHED(h) ((h) ^ (h) >> 16)
#define AVALANCHE(h) (AVALANCHE_START(h), AVALANCHE_MIDDLE(h), h = FINISHED(h))

#define TILE_RUNS 24 /* At most 240 keys a tile, so a byte can count them. */
#define TILE_KEYS (10 * TILE_RUNS)

typedef enum { HASH_VALUES, HASH_TABLE, SUPPORT, PROFILE, PASSES, SUPPORT_BITS } Operation;

/* Up to ten consecutive keys that differ in the last digit alone, and so share all but one step of xxh32. */
typedef struct {
    uint32_t addends[4];
    uint8_t length, steps, words, keys;
} Run;

typedef struct {
    int64_t cost, given_size, fullest_size, fullest_bucket;
} Profile;

typedef struct {
    Operation operation;
    bool balanced;
    uint32_t domain_size, g;
    size_t seed_count, key_count, run_count;
    const uint32_t *seeds;
    const uint32_t *given; /* per seed: a value for HASH_VALUES, and else a bucket */
    const uint32_t *keys;  /* NULL stands for the whole domain */
    const int64_t *cost;   /* of a bucket, by its size */
    bool skips_cost;       /* whether PROFILE may give any cost and given size */
    int64_t budget;        /* the largest total cost that passes */
    const Run *runs;
    void *out;
} Task;

/* Consecutive keys of one length, which take the same steps of xxh32. */
typedef struct {
    size_t start, end;
    uint8_t length, steps, words;
} Stretch;

typedef struct {
    uint32_t *addends; /* of key i at step s: addends[s * stride + i] */
    Stretch *stretches;
    size_t stride, stretch_count;
} Spelling;

typedef struct {
    const uint32_t *keys, *positions;
    uint32_t *out;
    size_t count;
    uint32_t domain_size, rows;
} Permutations;

typedef struct {
    uint32_t max_byte_g;
    void (*byte_buckets)(const Task *);
    bool (*sorted_passes)(const Task *);
    void (*count_support)(const Task *);
    void (*xxh32_row)(const Task *, const Spelling *, uint32_t seed, uint32_t *row);
    void (*xxh32_values)(const Task *);
    void (*balanced_values)(const Task *);
    void (*balanced_row)(const Task *, uint32_t seed, uint32_t *row, uint32_t *scratch);
    void (*permute_positions)(const Permutations *);
} InstructionSet;

extern const InstructionSet portable, avx2, avx512;

/* Returns false when memory runs out. */
bool run_task(Task *task, const InstructionSet *instructions);

/* Adds one to a table of counts for each (row, column). Returns false if one lies outside it. */
bool count_pairs(const uint32_t *rows, const uint32_t *columns, size_t count, uint32_t height, uint32_t width,
                 uint32_t *counts);

/* How far the last addend moves from one key of a run to the next. */
static inline uint32_t stride(const Run *run) { return run->words == run->steps ? PRIME3 << 24 : PRIME5; }

/* h mod g. `inverse` is 2^32 / g, so the quotient that it gives is at most one short. */
static inline uint32_t reduce(uint32_t h, uint32_t g, uint32_t inverse) {
    h -= (uint32_t)((uint64_t)h * inverse >> 32) * g;
    return h < g ? h : h - g;
}

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static inline size_t words_for(size_t bits) { return (bits + 63) / 64; }
