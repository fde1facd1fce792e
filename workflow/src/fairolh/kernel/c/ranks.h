/* The fairness test for many buckets, most of them small, at a price that does not grow with g.
 *
 * Sorting a seed's buckets puts equal ones side by side. A key's rank is how many equal ones stand before it. A bucket
 * of size c has one key of each rank below c, so the cost is the sum of cost[rank + 1] - cost[rank] over all keys.
 */
#include "sorting.h"

#define MOST_RANKS 255 /* A byte stops counting there. */

/* A vector holds LANES / width buckets, so `width` columns of `capacity` blocks hold those of all lanes. */
typedef struct {
    Block *blocks;
    size_t capacity;
} Columns;

INLINE Bytes *cell(Columns columns, int column, size_t key) {
    return (Bytes *)(columns.blocks + column * columns.capacity) + key + key / BLOCK_KEYS; /* Past the gaps. */
}

INLINE void fill_columns(const Task *task, const Words seeds[4], Modulus modulus, Columns columns, int width) {
    size_t first = 0;
    uint32_t g = task->g;
    for (const Run *next = task->runs; next < task->runs + task->run_count; next++) {
        Run run = *next;
        Words started[10][4];
        start_hashes(&run, seeds, started);
        for (int key = 0; key < run.keys; key++) {
            Words mixed[4];
            mix_hashes(started[key], mixed);
            for (int column = 0; column < width; column++) {
                Bytes *out = cell(columns, column, first + key);
                if (width == 1) *out = narrow(mixed, &modulus);
                else if (width == 2) *out = (Bytes)reduce_to_halves(mixed + 2 * column, &modulus, g);
                else *out = (Bytes)reduce_words(FINISHED(mixed[column]), &modulus);
            }
        }
        first += run.keys;
    }
}

/* Adds the keys from `first` to `end` to counts[their rank], for ranks from 1 up. `rank` is that of the key before them.
 * Returns how many rows of `counts` are now in use, as `known_ranks` were before. */
INLINE uint32_t count_ranks(Columns columns, size_t first, size_t end, Bytes *rank, uint16_t counts[][LANES],
                            uint32_t known_ranks, int width) {
    Bytes tile[TILE_KEYS];
    Bytes highest = splat(0);
    Bytes earlier[4];
    for (int column = 0; column < width; column++) earlier[column] = *cell(columns, column, first - 1);
    for (size_t key = first; key < end; key++) {
        Bytes differences[4];
        for (int column = 0; column < width; column++) {
            Bytes bucket = *cell(columns, column, key);
            differences[column] = bucket ^ earlier[column];
            earlier[column] = bucket;
        }
        *rank = add_capped(*rank, splat(1)) & (Bytes)(narrow_keeping_zeros(differences, width) == 0);
        highest = maximum(highest, *rank, 1);
        tile[key - first] = *rank;
    }
    uint8_t lanes[LANES];
    uint8_t top = 0;
    memcpy(lanes, &highest, sizeof lanes);
    for (int lane = 0; lane < LANES; lane++) top = lanes[lane] > top ? lanes[lane] : top;
    uint32_t ranks = top + 1u;
    for (uint32_t unknown = known_ranks; unknown < ranks; unknown++) memset(counts[unknown], 0, sizeof *counts);
    Bytes counted[MAX_PADDED_G];
    for (uint32_t pass = 0; pass < ranks; pass += BUCKETS_PER_PASS)
        count_buckets_from(tile, end - first, pass, ranks, counted);
    for (uint32_t each = 1; each < ranks; each++)
        for (int lane = 0; lane < LANES; lane++) counts[each][lane] += ((uint8_t *)(counted + each))[lane];
    return ranks > known_ranks ? ranks : known_ranks;
}

INLINE bool test_by_ranks(const Task *task, Columns columns, int width) {
    Modulus modulus = make_modulus(task->g);
    size_t keys = task->key_count;
    for (size_t first = 0; first < task->seed_count; first += LANES) {
        size_t count = smaller(LANES, task->seed_count - first);
        Words seeds[4];
        load_lanes(task->seeds + first, count, seeds);
        fill_columns(task, seeds, modulus, columns, width);
        for (int column = 0; column < width; column++)
            sort_column(columns.blocks + column * columns.capacity, (keys + BLOCK_KEYS - 1) / BLOCK_KEYS, width);
        uint16_t counts[MOST_RANKS + 1][LANES];
        uint32_t ranks = 1;
        Bytes rank = splat(0);
        for (size_t key = 1; key < keys; key += TILE_KEYS)
            ranks = count_ranks(columns, key, smaller(key + TILE_KEYS, keys), &rank, counts, ranks, width);
        if (ranks > MOST_RANKS) return false;
        /* Every key costs cost[1], and one of a higher rank a step more. */
        int64_t costs[LANES] = {0};
        for (uint32_t each = 1; each < ranks; each++) {
            int64_t step = task->cost[each + 1] - task->cost[each] - task->cost[1];
            for (int lane = 0; lane < LANES; lane++) costs[lane] += step * counts[each][lane];
        }
        int64_t budget = task->budget - (int64_t)keys * task->cost[1];
        for (size_t lane = 0; lane < count; lane++) ((bool *)task->out)[first + lane] = costs[lane] <= budget;
    }
    return true;
}

/* Returns false if it has not decided all seeds: for want of memory, or because a bucket was too large. */
TARGET static bool sorted_passes(const Task *task) {
    int width = task->g <= UINT8_MAX ? 1 : task->g <= UINT16_MAX ? 2 : 4;
    Columns columns = {.capacity = 1};
    while (columns.capacity * BLOCK_KEYS < task->key_count) columns.capacity *= 2;
    size_t size = width * columns.capacity * sizeof(Block);
    columns.blocks = aligned_alloc(LANES, size);
    if (!columns.blocks) return false;
    memset(columns.blocks, 255, size);
    bool decided;
    if (width == 1) decided = test_by_ranks(task, columns, 1);
    else if (width == 2) decided = test_by_ranks(task, columns, 2);
    else decided = test_by_ranks(task, columns, 4);
    free(columns.blocks);
    return decided;
}
