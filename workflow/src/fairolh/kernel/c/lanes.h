/* The operations for a g whose buckets fit a byte: on xxh32, and on the balanced family if one tile holds its keys. */
#include "tiles.h"

#include "counting.h"
#include "shuffle.h"

INLINE size_t fill_tile(const Task *task, size_t first_run, const Words seeds[4], Modulus modulus, Bytes *tile) {
    return task->balanced ? shuffle_tile(task, seeds, tile) : hash_tile(task, first_run, seeds, modulus, tile);
}

#include "screen.h"

/* For SUPPORT_BITS: each key has a row of whole words, with a bit for each seed. */
INLINE void store_bits(const Task *task, size_t key, size_t first_seed, uint64_t bits) {
    memcpy((uint8_t *)((uint64_t *)task->out + key * words_for(task->seed_count)) + first_seed / 8, &bits, LANES / 8);
}

typedef uint32_t Sizes[MAX_PADDED_G][LANES];

TARGET static void count_buckets(const Task *task, const Words seeds[4], Modulus modulus, Sizes sizes) {
    Bytes tile[TILE_KEYS];
    Bytes counted[MAX_PADDED_G];
    memset(sizes, 0, task->g * sizeof *sizes);
    for (size_t run = 0; run < task->run_count; run += TILE_RUNS) {
        size_t keys = fill_tile(task, run, seeds, modulus, tile);
        for (uint32_t first = 0; first < task->g; first += BUCKETS_PER_PASS)
            count_buckets_from(tile, keys, first, task->g, counted);
        for (uint32_t bucket = 0; bucket < task->g; bucket++)
            for (int lane = 0; lane < LANES; lane++) sizes[bucket][lane] += ((uint8_t *)(counted + bucket))[lane];
    }
}

TARGET static void profile_seeds(const Task *task, const Words seeds[4], Modulus modulus, size_t first, size_t count) {
    Sizes sizes;
    count_buckets(task, seeds, modulus, sizes);
    int64_t costs[LANES] = {0};
    for (uint32_t bucket = 0; bucket < task->g; bucket++)
#pragma GCC unroll 8
        for (int lane = 0; lane < LANES; lane++) costs[lane] += task->cost[sizes[bucket][lane]];
    if (task->operation == PASSES) {
        for (size_t lane = 0; lane < count; lane++) ((bool *)task->out)[first + lane] = costs[lane] <= task->budget;
        return;
    }
    uint32_t fullest_size[LANES] = {0};
    uint32_t fullest_bucket[LANES] = {0};
    for (uint32_t bucket = 0; bucket < task->g; bucket++)
        for (int lane = 0; lane < LANES; lane++) {
            bool fuller = sizes[bucket][lane] > fullest_size[lane]; /* Strictly, so that the lowest wins a tie. */
            fullest_bucket[lane] = fuller ? bucket : fullest_bucket[lane];
            fullest_size[lane] = fuller ? sizes[bucket][lane] : fullest_size[lane];
        }
    for (size_t lane = 0; lane < count; lane++) {
        uint32_t given = task->given[first + lane];
        uint32_t given_size = given < task->g ? sizes[given][lane] : 0;
        ((Profile *)task->out)[first + lane] = (Profile){costs[lane], given_size, fullest_size[lane], fullest_bucket[lane]};
    }
}

/* For a search among candidate reports: a tile's sizes fit bytes, and only the fullest bucket is wanted. */
TARGET static void find_fullest(const Task *task, const Words seeds[4], Modulus modulus, size_t first, size_t count) {
    Bytes tile[TILE_KEYS];
    Bytes sizes[MAX_PADDED_G];
    size_t keys = fill_tile(task, 0, seeds, modulus, tile);
    Bytes fullest_size = splat(0);
    Bytes fullest_bucket = splat(0);
    for (uint32_t bucket = 0; bucket < task->g; bucket++) {
        if (bucket % BUCKETS_PER_PASS == 0) count_buckets_from(tile, keys, bucket, task->g, sizes);
        Bytes fuller = (Bytes)(sizes[bucket] > fullest_size); /* All ones or 0. */
        fullest_bucket ^= (fullest_bucket ^ splat(bucket)) & fuller;
        fullest_size ^= (fullest_size ^ sizes[bucket]) & fuller;
    }
    uint8_t lane_sizes[LANES], lane_buckets[LANES];
    memcpy(lane_sizes, &fullest_size, LANES);
    memcpy(lane_buckets, &fullest_bucket, LANES);
    Profile *out = (Profile *)task->out + first;
    for (size_t lane = 0; lane < count; lane++) out[lane] = (Profile){0, 0, lane_sizes[lane], lane_buckets[lane]};
}

TARGET static void tabulate_seeds(const Task *task, const Words seeds[4], Modulus modulus, size_t first, size_t count) {
    Bytes tile[TILE_KEYS];
    size_t done = 0;
    for (size_t run = 0; run < task->run_count; run += TILE_RUNS) {
        size_t keys = fill_tile(task, run, seeds, modulus, tile);
        for (size_t lane = 0; lane < count; lane++) {
            uint32_t *row = (uint32_t *)task->out + (first + lane) * task->key_count + done;
            for (size_t key = 0; key < keys; key++) row[key] = tile[key][lane];
        }
        done += keys;
    }
}

/* The server's count for the balanced family. support.h has a quicker one for xxh32. */
TARGET static void support_seeds(const Task *task, const Words seeds[4], size_t first, size_t count) {
    Bytes tile[TILE_KEYS];
    size_t keys = shuffle_tile(task, seeds, tile);
    Bytes given = splat(255); /* No g has this bucket. */
    for (size_t lane = 0; lane < count; lane++) given[lane] = (uint8_t)smaller(task->given[first + lane], 255);
    for (size_t key = 0; key < keys; key++) {
        if (task->operation == SUPPORT) ((int64_t *)task->out)[key] += count_equal(tile[key], given);
        else store_bits(task, key, first, bits_equal(tile[key], given));
    }
}

TARGET static void byte_buckets(const Task *task) {
    Modulus modulus = make_modulus(task->g);
    bool screened = task->operation == PASSES && task->run_count <= TILE_RUNS;
    Screen screen = screened ? make_screen(task) : (Screen){0};
    for (size_t first = 0; first < task->seed_count; first += LANES) {
        size_t count = smaller(LANES, task->seed_count - first);
        Words seeds[4];
        load_lanes(task->seeds + first, count, seeds);
        if (screened) screen_seeds(task, &screen, seeds, modulus, count, (bool *)task->out + first);
        else if (task->operation == SUPPORT || task->operation == SUPPORT_BITS) support_seeds(task, seeds, first, count);
        else if (task->operation == HASH_TABLE) tabulate_seeds(task, seeds, modulus, first, count);
        else if (task->skips_cost && task->run_count <= TILE_RUNS) find_fullest(task, seeds, modulus, first, count);
        else profile_seeds(task, seeds, modulus, first, count);
    }
}
