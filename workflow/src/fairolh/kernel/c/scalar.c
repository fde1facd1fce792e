/* Picks the path for a task, and holds those that go one seed at a time: a large balanced domain, and a large g. */
#include "kernel.h"

#define SPARE_KEYS 16 /* The widest vector's words, which xxh32_row() may touch past the last key. */
#define MOST_SORTED_KEYS 4096
#define MOST_DENSE_BUCKETS (1u << 18)

static inline Run spell(uint32_t key) {
    uint8_t text[10];
    uint8_t *end = text + 10;
    uint8_t *digit = end;
    do {
        *--digit = (uint8_t)('0' + key % 10);
        key /= 10;
    } while (key);
    Run run = {.length = (uint8_t)(end - digit), .keys = 1};
    for (; digit + 4 <= end; digit += 4) {
        run.addends[run.steps++] = (uint32_t)(digit[0] | digit[1] << 8 | digit[2] << 16 | digit[3] << 24) * PRIME3;
        run.words++;
    }
    for (; digit < end; digit++) run.addends[run.steps++] = *digit * PRIME5;
    return run;
}

static size_t plan_runs(const Task *task, Run *runs) {
    size_t count = 0;
    uint32_t previous = 0;
    for (uint32_t i = 0; i < task->key_count; i++) {
        uint32_t key = task->keys ? task->keys[i] : i;
        if (i && key == previous + 1 && key % 10) runs[count - 1].keys++;
        else runs[count++] = spell(key);
        previous = key;
    }
    return count;
}

static bool spell_keys(const Task *task, Spelling *spelling) {
    spelling->stride = task->key_count + SPARE_KEYS;
    spelling->addends = calloc(4 * spelling->stride, sizeof *spelling->addends);
    spelling->stretches = malloc(task->run_count * sizeof *spelling->stretches);
    if (!spelling->addends || !spelling->stretches) return false;
    size_t key = 0;
    for (const Run *run = task->runs; run < task->runs + task->run_count; run++) {
        if (!key || run->length != run[-1].length)
            spelling->stretches[spelling->stretch_count++] = (Stretch){key, key, run->length, run->steps, run->words};
        for (uint32_t i = 0; i < run->keys; i++) {
            for (int step = 0; step < run->steps; step++)
                spelling->addends[step * spelling->stride + key] = run->addends[step];
            spelling->addends[(run->steps - 1) * spelling->stride + key] += i * stride(run);
            key++;
        }
        spelling->stretches[spelling->stretch_count - 1].end = key;
    }
    return true;
}

/* Bucket sizes, all 0 between seeds. Past MOST_DENSE_BUCKETS they live in an open-addressed table, by `buckets`. */
typedef struct {
    uint32_t *sizes, *buckets;
    size_t mask;
} Histogram;

static bool make_histogram(const Task *task, Histogram *histogram) {
    bool dense = task->g <= MOST_DENSE_BUCKETS;
    size_t slots = 1;
    while (slots < (dense ? task->g : smaller(task->g, (task->key_count > 1 << 16 ? 2 : 16) * task->key_count))) slots *= 2;
    histogram->mask = slots - 1;
    histogram->sizes = calloc(slots, sizeof *histogram->sizes);
    histogram->buckets = slots < task->g ? calloc(slots, sizeof *histogram->buckets) : NULL;
    return histogram->sizes && (histogram->buckets || slots >= task->g);
}

/* Counts a row. In an open-addressed table, each of its buckets is replaced with its slot. */
static inline void count_row(const Histogram *histogram, uint32_t *restrict row, size_t keys) {
    uint32_t *restrict sizes = histogram->sizes;
    if (!histogram->buckets) {
#pragma GCC unroll 8
        for (size_t key = 0; key < keys; key++) sizes[row[key]]++;
        return;
    }
    for (size_t key = 0; key < keys; key++) {
        size_t slot = row[key] & histogram->mask;
        while (sizes[slot] && histogram->buckets[slot] != row[key]) slot = (slot + 1) & histogram->mask;
        histogram->buckets[slot] = row[key];
        sizes[slot]++;
        row[key] = (uint32_t)slot;
    }
}

/* Sums the cost and empties the histogram: by buckets or, if those are more, by keys. A bucket that several keys share
 * counts for the first alone, since it is then 0, and an empty bucket costs nothing. */
static inline int64_t take_cost(const Task *task, uint32_t *restrict sizes, const uint32_t *row) {
    const int64_t *restrict costs = task->cost;
    int64_t cost = 0;
    if (task->g <= task->key_count) {
#pragma GCC unroll 8
        for (size_t bucket = 0; bucket < task->g; bucket++) cost += costs[sizes[bucket]];
        memset(sizes, 0, task->g * sizeof *sizes);
        return cost;
    }
#pragma GCC unroll 8
    for (size_t key = 0; key < task->key_count; key++) {
        cost += costs[sizes[row[key]]];
        sizes[row[key]] = 0;
    }
    return cost;
}

static Profile take_profile(const Task *task, const Histogram *histogram, const uint32_t *row, uint32_t given) {
    Profile profile = {0};
    bool by_bucket = task->g <= task->key_count;
    uint64_t best = 0; /* The size, then the bucket counted down, so that the lowest wins a tie. */
    for (size_t i = 0; i < (by_bucket ? task->g : task->key_count); i++) {
        size_t slot = by_bucket ? i : row[i];
        uint32_t bucket = histogram->buckets ? histogram->buckets[slot] : (uint32_t)slot;
        uint64_t rank = (uint64_t)histogram->sizes[slot] << 32 | ~bucket;
        best = rank > best ? rank : best;
        profile.given_size = bucket == given ? histogram->sizes[slot] : profile.given_size;
    }
    profile.fullest_size = (int64_t)(best >> 32);
    profile.fullest_bucket = ~(uint32_t)best;
    profile.cost = take_cost(task, histogram->sizes, row);
    return profile;
}

/* `row` has room after its keys for the whole domain twice. */
static void shuffled_row(const Task *task, const InstructionSet *instructions, uint32_t seed, uint32_t *row) {
    uint32_t *whole = task->keys ? row + task->key_count : row;
    instructions->balanced_row(task, seed, whole, whole + task->domain_size);
    for (size_t key = 0; task->keys && key < task->key_count; key++) row[key] = whole[task->keys[key]];
}

static void use_row(const Task *task, const Histogram *histogram, size_t i, uint32_t *row) {
    size_t keys = task->key_count;
    if (task->operation == HASH_TABLE) {
        memcpy((uint32_t *)task->out + i * keys, row, keys * sizeof *row);
    } else if (task->operation == SUPPORT) {
        uint32_t bucket = task->given[i];
        for (size_t key = 0; key < keys; key++) ((int64_t *)task->out)[key] += row[key] == bucket;
    } else if (task->operation == SUPPORT_BITS) {
        uint64_t *word = (uint64_t *)task->out + i / 64;
        for (size_t key = 0; key < keys; key++, word += words_for(task->seed_count))
            *word |= (uint64_t)(row[key] == task->given[i]) << i % 64;
    } else if (task->operation == PROFILE) {
        count_row(histogram, row, keys);
        ((Profile *)task->out)[i] = take_profile(task, histogram, row, task->given[i]);
    } else {
        count_row(histogram, row, keys);
        ((bool *)task->out)[i] = take_cost(task, histogram->sizes, row) <= task->budget;
    }
}

static bool row_by_row(const Task *task, const InstructionSet *instructions) {
    Histogram histogram = {0};
    Spelling spelling = {0};
    size_t room = task->key_count + SPARE_KEYS + (task->balanced ? 2 * (size_t)task->domain_size : 0);
    uint32_t *row = malloc(room * sizeof *row);
    bool ready = row && (task->balanced || spell_keys(task, &spelling));
    if (task->operation == PROFILE || task->operation == PASSES) ready = ready && make_histogram(task, &histogram);
    for (size_t i = 0; ready && i < task->seed_count; i++) {
        if (task->balanced) shuffled_row(task, instructions, task->seeds[i], row);
        else instructions->xxh32_row(task, &spelling, task->seeds[i], row);
        use_row(task, &histogram, i, row);
    }
    free(row);
    free(histogram.sizes);
    free(histogram.buckets);
    free(spelling.addends);
    free(spelling.stretches);
    return ready;
}

/* Sorting's price per key grows with the keys, and counting's with g. They were measured to cross at these bounds. */
static bool is_quicker_to_sort(const Task *task) {
    if (task->operation != PASSES || task->key_count > MOST_SORTED_KEYS) return false;
    return task->g > UINT8_MAX ? task->g > task->key_count / 3 : task->g > 64 + task->key_count / 32;
}

static bool run_planned(const Task *task, const InstructionSet *instructions) {
    if (is_quicker_to_sort(task) && instructions->sorted_passes(task)) return true;
    if (task->operation == SUPPORT || task->operation == SUPPORT_BITS) instructions->count_support(task);
    else if (task->g <= instructions->max_byte_g) instructions->byte_buckets(task);
    else return row_by_row(task, instructions);
    return true;
}

static bool run_balanced(Task *task, const InstructionSet *instructions) {
    bool fits_tile = task->domain_size <= TILE_KEYS && task->key_count <= TILE_KEYS;
    if (!fits_tile || task->g > instructions->max_byte_g) return row_by_row(task, instructions);
    task->run_count = 1; /* The one tile. */
    instructions->byte_buckets(task);
    return true;
}

bool run_task(Task *task, const InstructionSet *instructions) {
    if (task->operation == HASH_VALUES) {
        if (task->balanced) instructions->balanced_values(task);
        else instructions->xxh32_values(task);
        return true;
    }
    if (task->balanced) return run_balanced(task, instructions);
    Run *runs = malloc((task->keys ? task->key_count : task->key_count / 10 + 1) * sizeof *runs);
    if (!runs) return false;
    task->run_count = plan_runs(task, runs);
    task->runs = runs;
    bool done = run_planned(task, instructions);
    free(runs);
    return done;
}

bool count_pairs(const uint32_t *rows, const uint32_t *columns, size_t count, uint32_t height, uint32_t width,
                 uint32_t *counts) {
    /* Cells are found and checked in one loop, which vectorises, and counted in another, which can look ahead. */
    enum { BLOCK = 512, AHEAD = 32 };
    if ((uint64_t)height * width > UINT32_MAX) return false;
    for (size_t first = 0; first < count; first += BLOCK) {
        size_t length = smaller(BLOCK, count - first);
        uint32_t cells[BLOCK + AHEAD];
        uint32_t outside = 0;
        for (size_t i = 0; i < length; i++) {
            outside |= (rows[first + i] >= height) | (columns[first + i] >= width);
            cells[i] = rows[first + i] * width + columns[first + i];
        }
        if (outside) return false;
        memset(cells + length, 0, AHEAD * sizeof *cells);
#pragma GCC unroll 4
        for (size_t i = 0; i < length; i++) {
            __builtin_prefetch(counts + cells[i + AHEAD], 1);
            counts[cells[i]]++;
        }
    }
    return true;
}
